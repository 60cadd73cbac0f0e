import { type Host, variable } from '../base/settings.js'
import { commandLine } from '../base/text/format.js'

export type Shell = 'posix' | 'cmd' | 'powershell'

/** On Windows, Git Bash sets SHELL and cmd sets PROMPT. PowerShell sets nothing of its own. */
export function shellOf({ platform, env }: Pick<Host, 'platform' | 'env'>): Shell {
  if (platform !== 'win32' || variable(env, 'SHELL')) return 'posix'
  return variable(env, 'PROMPT') ? 'cmd' : 'powershell'
}

/** A command to paste into that shell. It is only ever shown, never run. */
export function commandFor(shell: Shell, words: readonly string[]): string {
  if (shell !== 'powershell') return commandLine(words, shell === 'cmd' ? 'win32' : 'linux')
  // PowerShell expands `$` between double quotes, and takes a quoted first word for a string unless `&` calls it.
  const line = words
    .map((word) => (/^[\w./:=\\+-]+$/.test(word) ? word : `'${word.replace(/['‘’]/g, '$&$&')}'`))
    .join(' ')
  return line.startsWith("'") ? `& ${line}` : line
}

import { join } from 'node:path'

import type { Config } from '@oclif/core/config'

import { writeAtomically } from '../../core/system/atomic-write.js'
import { commandLine } from '../../core/text/format.js'

export const completionFolder = ({ cacheDir }: Config) => join(cacheDir, 'autocomplete')

const quoted = (text: string) => commandLine([text], 'linux')

/** What may follow each run of words: subcommands after `mesh`, flags after `mesh export -`, values after a flag. */
function choicesByLine(config: Config): Map<string, Set<string>> {
  const choices = new Map<string, Set<string>>()
  const offer = (line: string[], words: readonly string[]) => {
    const key = ['modly', ...line].join(' ')
    choices.set(key, new Set([...(choices.get(key) ?? []), ...words]))
  }
  offer(['-'], ['--help', '--version', '--json', '--api-url'])
  for (const { id, flags, args } of config.commands.filter(({ hidden }) => !hidden)) {
    const words = id.split(':')
    words.forEach((word, depth) => offer(words.slice(0, depth), [word]))
    offer(words, Object.values(args)[0]?.options ?? [])
    offer([...words, '-'], ['--help'])
    for (const [name, flag] of Object.entries(flags).filter(([, { hidden }]) => !hidden)) {
      offer([...words, '-'], [`--${name}`])
      if (flag.type === 'option') offer([...words, `--${name}`], flag.options ?? [])
    }
  }
  return choices
}

/** It keeps to bash 3.2, which macOS ships. With nothing to offer, bash completes file names. */
function bashScript(config: Config): string {
  const cases = [...choicesByLine(config)].map(
    ([line, words]) => `    ${quoted(line)}) choices=${quoted([...words].join(' '))} ;;`,
  )
  return `_modly_choices() {
  case $1 in
${cases.join('\n')}
    *) return 1 ;;
  esac
}

_modly_autocomplete() {
  local current=\${COMP_WORDS[COMP_CWORD]} previous=\${COMP_WORDS[COMP_CWORD-1]} line=modly choices= word
  for word in "\${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
    [[ $word == -* || $line$word == modlyhelp ]] && continue
    _modly_choices "$line $word" && line="$line $word"
  done
  [[ $previous == = ]] && previous=\${COMP_WORDS[COMP_CWORD-2]}
  [[ $current == = ]] && current=
  choices=
  if [[ $current == -* ]]; then
    _modly_choices "$line -"
  else
    _modly_choices "$line $previous" || _modly_choices "$line"
  fi
  COMPREPLY=($(compgen -W "$choices" -- "$current"))
}

complete -o default -F _modly_autocomplete modly
`
}

/**
 * Builds the cache, which `autocomplete script` alone would not, and replaces oclif's bash function. That one
 * completes no file names, no values, and no flags after an argument.
 */
export async function finishCompletion(config: Config): Promise<void> {
  await config.runCommand('autocomplete:create')
  const path = join(completionFolder(config), 'functions', 'bash', 'modly.bash')
  await writeAtomically(path, bashScript(config), { replace: true })
}

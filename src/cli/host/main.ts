import { mayHaveHooks, readPluginList } from '../../core/agents/plugins/installed.js'
import { readManifest } from '../../core/agents/tools/manifest.js'
import { systemCode } from '../../core/base/errors.js'
import { sendConsoleToStderr } from '../../host/console.js'
import { loadCommand } from '../../host/load-command.js'
import { readHost } from '../../host/read-host.js'
import { COMPLETE_COMMAND } from '../completion/sources.js'
import { findCommandIn, findGlobalFlags, splitCommandLine } from './argv.js'
import { Session } from './session.js'
import { showVersion } from './version.js'

/** A reader that has left, as in `modly … | head`, is no failure. */
function ignoreClosedPipe(error: Error): void {
  if (systemCode(error) !== 'EPIPE') throw error
}

/** oclif's config is loaded unless nobody could tell: for a built-in command, when no plugin has a hook. */
async function dispatch(session: Session, argv: string[]): Promise<unknown> {
  const { host } = session
  const { words, globals, rest } = splitCommandLine(argv)
  const plugins = await readPluginList(host)

  if (!findGlobalFlags(argv).help && !(await mayHaveHooks(plugins))) {
    if (words.length === 0 && rest[0] === '--version') return showVersion(session)
    const match = findCommandIn([...readManifest(host.packageRoot).values()], words)
    if (match) {
      sendConsoleToStderr()
      const { id, relativePath } = match.command
      const Command = Object.assign(await loadCommand(relativePath), { id })
      return Command.runWithoutConfig([...match.extra, ...globals, ...rest], host.packageRoot)
    }
  }

  if (session.isJson && (plugins.length > 0 || /^(plugins|autocomplete)\b/.test(words[0] ?? '')))
    return (await import('../plugins/run-in-child.js')).runInChild(session, argv, words.join(' '))
  return (await import('./oclif-host.js')).runThroughOclif(session, argv)
}

export async function main(argv: string[], packageRoot: string): Promise<void> {
  process.stdout.on('error', ignoreClosedPipe)
  process.stderr.on('error', ignoreClosedPipe)
  if (argv[0] === COMPLETE_COMMAND)
    return (await import('../completion/values.js')).printChoices(readHost(packageRoot), argv.slice(1))
  const session = new Session(argv, readHost(packageRoot))
  await session.run(() => dispatch(session, argv))
}

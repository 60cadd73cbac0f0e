import { dataOf, endedEarly, startPluginProcess } from '../../core/agents/plugins/child.js'
import { ModlyError } from '../../core/base/errors.js'
import { findFolders } from '../../core/base/settings.js'
import type { Session } from '../host/session.js'

/**
 * Runs a --json command line in a child process whose stdout leads to our stderr. Nothing less keeps a plugin,
 * or a program that it starts, from printing beside the envelope.
 */
export async function runInChild(session: Session, argv: string[], commandName: string): Promise<object> {
  const { host, display, warnings, interruptions } = session
  const settings = { ...host, ...findFolders(host), apiUrl: await session.apiUrl() }
  const { child, interrupt, ended } = startPluginProcess(
    { settings, progress: display.update, warn: warnings.add },
    { kind: 'run', argv },
    { shareTerminal: true },
  )
  child.stdout?.on('data', display.log)
  process.on('SIGINT', interrupt).on('SIGTERM', interrupt)
  process.once('exit', () => child.kill('SIGKILL'))
  const outcome = await ended.finally(() => process.off('SIGINT', interrupt).off('SIGTERM', interrupt))

  const { failure, exitCode, owner } = outcome
  if (failure) throw failure
  if (exitCode === 0) return dataOf(outcome)
  if (exitCode === null && interruptions.hasHappened) throw new ModlyError('INTERRUPTED', 'Interrupted.')
  const message = `\`modly ${commandName}\` failed: ${endedEarly(outcome)}.`
  throw new ModlyError('PLUGIN_FAILED', message, {
    details: { plugin: owner, exitCode },
    data: dataOf(outcome),
    exitCode: exitCode ?? 1,
  })
}

import type { Command } from '@oclif/core'
import type { Config } from '@oclif/core/config'
import type { Hook } from '@oclif/core/hooks'

import { requestedExit, toPluginError } from '../../core/agents/plugins/failure.js'
import { pluginWarning, readPluginList } from '../../core/agents/plugins/installed.js'
import { messageOf, ModlyError } from '../../core/base/errors.js'
import { resolveSettings } from '../../core/modly/discovery.js'
import { loadConfig } from '../plugins/config.js'
import { findCommandIn, findGlobalFlags, splitCommandLine } from './argv.js'
import { showHelp, unknownCommand } from './help.js'
import type { Session } from './session.js'
import { showVersion } from './version.js'

const REMOVES_PLUGINS = /^plugins:(remove|reset|uninstall|unlink)(:|$)/

interface Invocation {
  /** Absent if the id names no command. */
  command: Command.Loadable | undefined
  id: string
  argv: string[]
}

/** A plugin's command gets only the global flags that it declares. It finds the address in MODLY_API_URL. */
function withoutForeignFlags(argv: string[], { flags }: Command.Loadable): string[] {
  const end = argv.includes('--') ? argv.indexOf('--') : argv.length
  const isForeign = (word: string, index: number) =>
    word === '--json'
      ? !('json' in flags)
      : !('api-url' in flags) && (/^--api-url(=|$)/.test(word) || argv[index - 1] === '--api-url')
  return argv.filter((word, index) => index >= end || !isForeign(word, index))
}

/** Under --json, oclif would print a command's result or error by itself. Both belong in our envelope. */
function leaveJsonToUs({ prototype = {} }: { prototype?: object }): void {
  const taken = Symbol('taken')
  const logJson: unknown = Reflect.get(prototype, 'logJson')
  if (typeof logJson !== 'function') return
  Object.assign(prototype, {
    toSuccessJson: () => taken,
    toErrorJson(error: unknown) {
      throw error
    },
    logJson(json: unknown) {
      if (json !== taken) Reflect.apply(logJson, this, [json])
    },
  })
}

async function runCommand(session: Session, config: Config, command: Command.Loadable, argv: string[]) {
  if (command.pluginName === config.name) return config.runCommand(command.id, argv)

  const { apiUrl } = findGlobalFlags(argv)
  if (apiUrl === undefined && argv.at(-1) === '--api-url' && !argv.includes('--'))
    throw new ModlyError('INVALID_USAGE', 'Flag --api-url expects a value.')
  process.env.MODLY_API_URL = (await resolveSettings(session.host, apiUrl)).apiUrl
  session.parent.onPluginCommand?.(command.pluginName ?? '')
  if (session.isJson) leaveJsonToUs(await command.load())
  const own = withoutForeignFlags(argv, command)
  if (command.pluginType !== 'core') return config.runCommand(command.id, own)
  return (await import('../plugins/core-commands.js')).runCoreCommand(session, config, command.id, own)
}

/** oclif goes on after a hook that fails, and says nothing. */
function warnOfFailedHooks(session: Session, event: string, { failures }: Hook.Result<unknown>): void {
  for (const { plugin, error } of failures.filter((failure) => requestedExit(failure.error) !== 0))
    session.warnings.add(pluginWarning(plugin.name, `Its ${event} hook failed: ${messageOf(error)}`))
}

/** The life of one command line as oclif defines it: the `init` hook, the work, and the `finally` hook. */
export async function runWithHooks(
  session: Session,
  config: Config,
  { command, id, argv }: Invocation,
  work = (): Promise<unknown> =>
    command ? runCommand(session, config, command, argv) : config.runCommand(id, argv),
): Promise<unknown> {
  try {
    warnOfFailedHooks(session, 'init', await config.runHook('init', { id: id || undefined, argv }))
    let error: Error | undefined
    try {
      return await work()
    } catch (thrown) {
      error = thrown as Error
      throw thrown
    } finally {
      warnOfFailedHooks(
        session,
        'finally',
        await config.runHook('finally', { id, argv, Command: command, error }),
      )
    }
  } catch (error) {
    const exitCode = requestedExit(error)
    const kind = id && !command ? 'INVALID_USAGE' : 'PLUGIN_FAILED'
    if (exitCode === undefined) throw toPluginError(error, id.replaceAll(':', ' '), kind)
    process.exitCode = exitCode
    return undefined
  }
}

/** Runs a command line with oclif's config, and gives what the command returns. */
export async function runThroughOclif(session: Session, line: string[]): Promise<unknown> {
  const { host, warnings } = session
  const { words, globals, rest } = splitCommandLine(line)
  // However broken the user's plugins are, they can be removed.
  const sources = REMOVES_PLUGINS.test(words.join(':')) ? [] : await readPluginList(host, warnings.add)
  const config = await loadConfig(host, sources, (name, problem) =>
    warnings.add(pluginWarning(name, problem)),
  )

  const { command, extra = [] } = findCommandIn(config.commands, words) ?? {}
  const id = command?.id ?? words.join(':')
  const run = (work?: () => unknown) =>
    runWithHooks(
      session,
      config,
      { command, id, argv: [...extra, ...globals, ...rest] },
      work && (async () => await work()),
    )

  if (id === '' && rest[0] === '--version') return run(() => showVersion(session))
  if (id === '' || id === 'help' || findGlobalFlags(line).help || (!command && config.findTopic(id)))
    return run(() => showHelp(session, config, line))
  if (command || config.getPluginsList().some(({ hooks }) => 'command_not_found' in hooks)) return run()
  return run(async () => {
    throw await unknownCommand(config, words)
  })
}

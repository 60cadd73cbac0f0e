import type { Config } from '@oclif/core/config'

import type { Context } from '../core/base/context.js'
import { ModlyError } from '../core/base/errors.js'
import { DEFAULT_API_URL } from '../core/modly/address.js'
import { resolveSettings } from '../core/modly/discovery.js'
import { askPlugin, dataOf, endedEarly } from '../core/agents/plugins/child.js'
import type { PluginDescription } from '../core/agents/plugins/messages.js'
import { type Host, pluginListPath } from '../core/base/settings.js'
import { exists } from '../core/base/system/files.js'
import { didYouMean, nearMatches } from '../core/base/text/suggest.js'
import { findGlobalFlags, matchWords, splitCommandLine } from './argv.js'
import { completionFolder } from './plugins/completion.js'
import { loadConfig, renderHelp } from './plugins/config.js'
import { Session } from './session.js'

const CHANGES_PLUGINS = /^plugins:(add|install|link|remove|reset|uninstall|unlink|update)$/

/** Most users have no plugins, and their help is quicker without the code that loads them. */
async function findPlugins(context: Context): Promise<PluginDescription[]> {
  if (!(await exists(pluginListPath(context.settings)))) return []
  return (await import('../core/agents/plugins/installed.js')).findPlugins(context)
}

function unknownCommand(config: Config, words: string[]): ModlyError {
  const names = [...config.commands, ...config.topics]
    .filter(({ hidden }) => !hidden)
    .map((entry) => ('id' in entry ? entry.id : entry.name).replaceAll(':', ' '))
  const topic = matchWords(words, (id) => config.findTopic(id) !== undefined)
  const known = topic ? words.slice(0, -topic.extra.length) : []
  // The line may go on into arguments, so try the longest reading of it first.
  const readings = [2, 1].map((more) => words.slice(0, known.length + more).join(' '))
  const nearest = readings
    .map((typed) => nearMatches(typed, new Set([...names, '--version']))[0])
    .find(Boolean)
  return new ModlyError('INVALID_USAGE', `There is no command \`modly ${readings.at(-1) ?? ''}\`.`, {
    hint: `${didYouMean(nearest ? [`\`modly ${nearest}\``] : [])}See \`${['modly help', ...known].join(' ')}\`.`,
  })
}

async function helpFor(config: Config, argv: string[]): Promise<{ help: string }> {
  const { words, rest } = splitCommandLine(argv)
  const subject = words[0] === 'help' ? words.slice(1) : words
  const match = matchWords(subject, (id) => (config.findCommand(id) ?? config.findTopic(id)) !== undefined)
  const takesArguments = match && Object.keys(config.findCommand(match.id)?.args ?? {}).length > 0
  if (subject.length > 0 && (!match || (match.extra.length > 0 && !takesArguments)))
    throw unknownCommand(config, subject)

  const all = ['--nested-commands', '-n'].includes(rest[0] ?? '')
  if (rest.length > 0 && !all && !findGlobalFlags(argv).help) {
    throw new ModlyError('INVALID_USAGE', `${rest[0] ?? ''} needs a command before it.`, {
      hint: `${didYouMean(/^-+v/i.test(rest[0] ?? '') ? ['`modly --version`'] : [])}See \`${['modly help', ...subject].join(' ')}\`.`,
    })
  }
  return { help: await renderHelp(config, match?.id, all) }
}

/** The words for a plugin's command. The global flags are ours: it finds the address in MODLY_API_URL. */
function pluginWords(words: string[], takesApiUrl: boolean): string[] {
  const end = words.includes('--') ? words.indexOf('--') : words.length
  const isAddress = (word: string, index: number) =>
    /^--api-url(=|$)/.test(word) || words[index - 1] === '--api-url'
  return words.filter(
    (word, index) => index >= end || (word !== '--json' && (takesApiUrl || !isAddress(word, index))),
  )
}

function listPlugins(plugins: PluginDescription[]) {
  return {
    plugins: plugins.map(({ topics, commands, ...plugin }) => ({
      ...plugin,
      commands: commands.map(({ id }) => id.replaceAll(':', ' ')),
      tools: commands.flatMap(({ mcp }) => mcp?.name ?? []),
    })),
  }
}

/** Reports what is wrong with the plugins as they now are, and renews completion if it was set up. */
async function afterPluginChange(context: Context, config: Config) {
  const plugins = await findPlugins(context)
  if (await exists(completionFolder(config))) {
    await askPlugin(context, { kind: 'run', plugins, id: 'autocomplete:create', argv: [] })
  }
  return listPlugins(plugins)
}

/** A plugin's command prints for itself. Under --json its output is collected, to go into the envelope. */
async function dispatch(context: Context, argv: string[]): Promise<object> {
  const { words, globals, rest } = splitCommandLine(argv)
  const { json, help, apiUrl } = findGlobalFlags(argv)
  if (globals.includes('--api-url') && apiUrl === undefined) {
    throw new ModlyError('INVALID_USAGE', 'Flag --api-url expects a value.')
  }
  // However broken the user's plugins are, they can be removed.
  const changesPlugins = CHANGES_PLUGINS.test(words.slice(0, 2).join(':'))
  const plugins = changesPlugins ? [] : await findPlugins(context)
  const config = await loadConfig(context.settings, plugins)
  const match = matchWords(words, (id) => config.findCommand(id) !== undefined)
  const command = match && config.findCommand(match.id)
  if (!command || help || command.id === 'help' || command.pluginName === config.name)
    return helpFor(config, argv)
  if (command.id === 'plugins' && match.extra.length > 0) throw unknownCommand(config, words)

  const { id, flags } = command
  const own = pluginWords([...match.extra, ...globals, ...rest], 'api-url' in flags)
  const outcome = await askPlugin(context, { kind: 'run', plugins, id, argv: own }, [
    'inherit',
    json ? 'pipe' : 'inherit',
    'inherit',
  ])
  if (outcome.exitCode !== 0) {
    throw new ModlyError(
      'PLUGIN_FAILED',
      `\`modly ${id.replaceAll(':', ' ')}\` failed: ${endedEarly(outcome)}.`,
      {
        details: { plugin: command.pluginName, exitCode: outcome.exitCode },
        data: json ? dataOf(outcome) : undefined,
      },
    )
  }
  if (changesPlugins) return afterPluginChange(context, config)
  if (!json) return {}
  if (id === 'plugins') return listPlugins(plugins)
  // What oclif's own commands return is their inner state.
  return command.pluginType === 'core' ? { output: outcome.stdout.trim() } : dataOf(outcome)
}

/** Help, unknown commands, and the commands of plugins. */
export async function runThroughOclif(argv: string[], host: Host): Promise<void> {
  const session = new Session(argv, host)
  const { apiUrl, help } = findGlobalFlags(argv)
  const [group = 'help'] = splitCommandLine(argv).words
  await session.run(
    (data) => ('help' in data ? String(data.help) : ''),
    async () => {
      const settings = await resolveSettings(host, apiUrl).catch((error: unknown) => {
        // Help is shown even when the address is malformed.
        if (help || group === 'help') return resolveSettings(host, DEFAULT_API_URL)
        throw error
      })
      return dispatch(session.context(group, settings), argv)
    },
  )
}

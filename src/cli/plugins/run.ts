import type { Config } from '@oclif/core/config'
import * as z from 'zod'

import type { Context } from '../../core/base/context.js'
import { ModlyError } from '../../core/base/errors.js'
import type { PluginCommand, PluginDescription } from '../../core/agents/plugins/messages.js'
import type { Host } from '../../core/base/settings.js'
import { isObject, type JsonObject } from '../../core/base/text/json.js'
import { parseInput } from '../input-problems.js'
import { checkArguments } from '../tool.js'
import { runCompletionCommand } from './completion.js'
import { loadConfig, loadPlugin } from './config.js'

/** A plugin's hooks run only around its own commands, so a broken one stops nobody else's. */
async function enableHooks(config: Config, owner: PluginDescription): Promise<void> {
  const { hooks, moduleType } = await loadPlugin(owner)
  Object.assign(config.plugins.get(owner.name) ?? {}, { hooks, moduleType })
}

/** Runs a command of oclif's own plugins or of the user's, and gives what it returns. */
export async function runCommand(host: Host, plugins: PluginDescription[], id: string, argv: string[]) {
  const config = await loadConfig(host, plugins)
  const owner = plugins.find(({ name }) => name === config.findCommand(id)?.pluginName)
  if (owner) await enableHooks(config, owner)
  await config.runHook('init', { id, argv })
  return id.split(':')[0] === 'autocomplete'
    ? runCompletionCommand(config, id, argv)
    : config.runCommand(id, argv)
}

const wordOf = (value: unknown) => (typeof value === 'string' ? value : JSON.stringify(value))

/** A tool's input as a command line: `outDir` is the argument of that name, or else `--outDir` or `--out-dir`. */
function toArgv({ args, flags }: PluginCommand, input: JsonObject): string[] {
  const named = Object.entries(input).flatMap(([key, value]) => {
    if (key in args) return []
    const name = key in flags ? key : key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)
    const flag = flags[name]
    if (flag?.type === 'boolean') return value ? [`--${name}`] : flag.allowNo ? [`--no-${name}`] : []
    return [value].flat().map((item) => `--${name}=${wordOf(item)}`)
  })
  const positional = Object.keys(args).flatMap((name) =>
    name in input ? [input[name]].flat().map(wordOf) : [],
  )
  return [...named, ...(positional.some((word) => word.startsWith('-')) ? ['--'] : []), ...positional]
}

/** Runs a plugin's command as a tool: through its static `execute` if it has one, and otherwise through `run`. */
export async function callTool(context: Context, plugin: PluginDescription, id: string, args: unknown) {
  const command = plugin.commands.find((candidate) => candidate.id === id)
  if (!command?.mcp) throw new Error(`${id} is no tool.`)
  const { name, inputSchema, outputSchema } = command.mcp
  const keys = Object.keys(inputSchema.properties ?? {})
  const input = checkArguments(z.fromJSONSchema(inputSchema), args, { tool: name, keys }) as JsonObject

  const loaded: object = await (await loadPlugin(plugin)).findCommand(id, { must: true })
  const value: unknown =
    'execute' in loaded && typeof loaded.execute === 'function'
      ? await Reflect.apply(loaded.execute, loaded, [input, context])
      : await runCommand(context.settings, [plugin], id, toArgv(command, input))

  if (outputSchema) {
    const data: unknown = isObject(value) ? JSON.parse(JSON.stringify(value)) : value
    parseInput(
      z.fromJSONSchema(outputSchema),
      data,
      ({ path, complaint }) =>
        new ModlyError(
          'PLUGIN_FAILED',
          `${name} broke its own output schema: ${['data', ...path].join('.')} ${complaint}.`,
        ),
    )
  }
  return value
}

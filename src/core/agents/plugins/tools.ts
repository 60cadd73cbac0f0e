import type { Context } from '../../base/context.js'
import { messageOf, ModlyError } from '../../base/errors.js'
import { type CatalogOptions, selectTools } from '../tools/catalog.js'
import type { ToolDescriptor } from '../tools/manifest.js'
import { askPlugins, dataOf, endedEarly, type PluginContext } from './child.js'
import { pluginWarning, readPluginList } from './installed.js'
import type { PluginDescription } from './messages.js'

/** Longer than any one plugin may take to load, which the child sees to unless a plugin blocks it. */
const DESCRIBE_TIMEOUT_MS = 20_000

export interface PluginTool {
  id: string
  mcp: ToolDescriptor
  plugin: string
}

/** The user's plugins as they are now, with only the commands and tools that can be used. Each problem is a warning. */
export async function describePlugins(context: PluginContext): Promise<PluginDescription[]> {
  const sources = await readPluginList(context.settings, context.warn)
  if (sources.length === 0) return []
  const signal = AbortSignal.any([context.signal, AbortSignal.timeout(DESCRIBE_TIMEOUT_MS)])
  const described = await askPlugins({ ...context, signal }, { kind: 'describe' })
    .then((outcome) => {
      if (!outcome.result) throw new Error(endedEarly(outcome))
      return outcome.result.value as PluginDescription[]
    })
    .catch((error: unknown) => {
      context.signal.throwIfAborted()
      const problem = `It was left out, because this or another plugin stopped the loading (${messageOf(error)}).`
      return sources.map((source) => ({ ...source, version: null, commands: [], problems: [problem] }))
    })
  for (const { name, problems } of described)
    for (const problem of problems) context.warn(pluginWarning(name, problem))
  return described
}

/** The plugins' tools under these options. No plugin is loaded unless the `plugins` toolset is on. */
export async function findPluginTools(
  context: PluginContext,
  options: CatalogOptions,
): Promise<PluginTool[]> {
  if (!options.toolsets.includes('plugins')) return []
  const plugins = await describePlugins(context)
  return selectTools(
    plugins.flatMap(({ name, commands }) => commands.map((command) => ({ ...command, plugin: name }))),
    options,
  )
}

export async function callPluginTool(
  context: Context,
  { id, plugin }: PluginTool,
  args: unknown,
): Promise<object> {
  const { isReadOnly, isFolderArbitrary } = context
  const outcome = await askPlugins(context, { kind: 'call', id, args, isReadOnly, isFolderArbitrary })
  if (outcome.result && outcome.exitCode === 0) return dataOf(outcome)
  throw new ModlyError('PLUGIN_FAILED', `The plugin ${plugin} did not finish: ${endedEarly(outcome)}`, {
    details: { plugin, exitCode: outcome.exitCode },
  })
}

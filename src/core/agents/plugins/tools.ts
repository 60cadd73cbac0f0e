import type { Context } from '../../base/context.js'
import { ModlyError } from '../../base/errors.js'
import { type CatalogOptions, selectTools } from '../tools/catalog.js'
import type { ToolDescriptor } from '../tools/manifest.js'
import { askPlugin, dataOf, endedEarly, type PluginContext } from './child.js'
import { findPlugins } from './installed.js'
import type { PluginDescription } from './messages.js'

export interface PluginTool {
  id: string
  mcp: ToolDescriptor
  plugin: PluginDescription
}

/** The plugins' tools under these options. No plugin is loaded unless the `plugins` toolset is on. */
export async function findPluginTools(
  context: PluginContext,
  options: CatalogOptions,
): Promise<PluginTool[]> {
  if (!options.toolsets.includes('plugins')) return []
  const plugins = await findPlugins(context)
  return selectTools(
    plugins.flatMap((plugin) => plugin.commands.map(({ id, mcp }) => ({ id, mcp, plugin }))),
    options,
  )
}

export async function callPluginTool(
  context: Context,
  { id, plugin }: PluginTool,
  args: unknown,
): Promise<object> {
  const outcome = await askPlugin(context, { kind: 'call', plugin, id, args })
  if (outcome.result && outcome.exitCode === 0) return dataOf(outcome)
  throw new ModlyError('PLUGIN_FAILED', `The plugin ${plugin.name} did not finish: ${endedEarly(outcome)}`, {
    details: { plugin: plugin.name, exitCode: outcome.exitCode },
  })
}

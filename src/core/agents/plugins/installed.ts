import { join } from 'node:path'

import * as z from 'zod'

import { messageOf } from '../../base/errors.js'
import { oclifDataDir, pluginListPath } from '../../base/settings.js'
import { exists } from '../../base/system/files.js'
import { readJsonObject } from '../../base/text/json.js'
import { askPlugin, endedEarly, type PluginContext } from './child.js'
import type { PluginDescription, PluginSource } from './messages.js'
import { withoutTakenNames } from './names.js'

const LOAD_TIMEOUT_MS = 10_000

const pluginList = z.object({
  oclif: z
    .object({
      plugins: z
        .array(z.object({ name: z.string(), type: z.enum(['user', 'link']), root: z.string().optional() }))
        .default([]),
    })
    .optional(),
})

async function readSources({ settings, warn }: PluginContext): Promise<PluginSource[]> {
  const folder = oclifDataDir(settings)
  const path = pluginListPath(settings)
  try {
    const { oclif } = pluginList.parse((await exists(path)) ? await readJsonObject(path, 'plugins') : {})
    return (oclif?.plugins ?? []).map(({ name, type, root = join(folder, 'node_modules', name) }) => ({
      name,
      type,
      root,
    }))
  } catch {
    warn({
      code: 'PLUGIN_PROBLEM',
      message: `The list of plugins, ${path}, is unusable. Delete it and add your plugins again.`,
    })
    return []
  }
}

async function describe(context: PluginContext, plugin: PluginSource): Promise<PluginDescription> {
  const deadline = AbortSignal.timeout(LOAD_TIMEOUT_MS)
  try {
    const signal = AbortSignal.any([context.signal, deadline])
    const outcome = await askPlugin({ ...context, signal }, { kind: 'describe', plugin })
    if (!outcome.result) throw new Error(endedEarly(outcome))
    return outcome.result.value as PluginDescription
  } catch (error) {
    context.signal.throwIfAborted()
    const cause = deadline.aborted
      ? `it took over ${LOAD_TIMEOUT_MS / 1000} s`
      : messageOf(error).trim().replace(/\s+/g, ' ')
    const problem = `It did not load (${cause}). Mend it, or run \`modly plugins uninstall ${plugin.name}\`.`
    return { ...plugin, version: null, topics: {}, commands: [], problems: [problem] }
  }
}

/** The user's plugins, with only the commands and tools that can be used. Each problem is a warning. */
export async function findPlugins(context: PluginContext): Promise<PluginDescription[]> {
  const sources = await readSources(context)
  if (sources.length === 0) return []
  const described = await Promise.all(sources.map((source) => describe(context, source)))
  const plugins = withoutTakenNames(described, context.settings.packageRoot)
  for (const { name, problems } of plugins) {
    for (const problem of problems)
      context.warn({ code: 'PLUGIN_PROBLEM', message: `Plugin ${name}: ${problem}` })
  }
  return plugins
}

import { readFile } from 'node:fs/promises'
import { join } from 'node:path'

import type { Context, Warning } from '../../base/context.js'
import { ignoring, noteIgnored } from '../../base/debug.js'
import { systemCode } from '../../base/errors.js'
import { type Host, oclifDataDir, pluginListPath } from '../../base/settings.js'
import { printable } from '../../base/text/format.js'
import type { PluginSource } from './messages.js'

interface PackageFile {
  oclif?: { hooks?: object; plugins?: (Omit<PluginSource, 'root'> & { root?: string })[] }
}

const readPackage = async (path: string) => JSON.parse(await readFile(path, 'utf8')) as PackageFile

export function pluginWarning(name: string, problem: string): Warning {
  return { code: 'PLUGIN_PROBLEM', message: printable(`Plugin ${name}: ${problem}`) }
}

/** The user's plugins, none of whose code is loaded for this. */
export async function readPluginList(host: Host, warn?: Context['warn']): Promise<PluginSource[]> {
  const path = pluginListPath(host)
  try {
    const { oclif } = await readPackage(path)
    return (oclif?.plugins ?? []).map(
      ({ name, type, root = join(oclifDataDir(host), 'node_modules', name) }) => ({ name, type, root }),
    )
  } catch (error) {
    if (systemCode(error) === 'ENOENT') return []
    noteIgnored('reading the list of plugins', error)
    warn?.({
      code: 'PLUGIN_PROBLEM',
      message: `The list of plugins, ${path}, is unusable. Delete it and add your plugins again.`,
    })
    return []
  }
}

/** Only through a hook, its own or that of a plugin that it brings, does a plugin see a built-in command run. */
export async function mayHaveHooks(sources: PluginSource[]): Promise<boolean> {
  const check = async ({ root }: PluginSource) => {
    const { oclif } = await readPackage(join(root, 'package.json'))
    return Object.keys(oclif?.hooks ?? {}).length + (oclif?.plugins?.length ?? 0) > 0
  }
  const answers = sources.map((source) => check(source).catch(ignoring(`reading ${source.name}`, true)))
  return (await Promise.all(answers)).includes(true)
}

import { setImmediate as nextTurn } from 'node:timers/promises'

import { Plugin } from '@oclif/core/config'
import type { PluginOptions } from '@oclif/core/interfaces'

import type { PluginSource } from '../../core/agents/plugins/messages.js'
import { noteFailure } from '../../core/base/debug.js'
import { messageOf } from '../../core/base/errors.js'

const LOAD_TIMEOUT_MS = 10_000

export type Report = (name: string, problem: string) => void

/** Loads a plugin, and those of its dependencies that its `oclif.plugins` names or matches with `*`. */
export async function loadWithChildren(options: PluginOptions, known = new Set<string>()): Promise<Plugin[]> {
  const plugin = new Plugin(options)
  await plugin.load()
  const { dependencies = {}, oclif } = plugin.pjson
  const patterns = (oclif.plugins ?? []).map(
    (name) => new RegExp(`^${name.replace(/[^\w*]/g, '\\$&').replaceAll('*', '.*')}$`),
  )
  const names = Object.keys(dependencies).filter(
    (name) => !known.has(name) && patterns.some((pattern) => pattern.test(name)),
  )
  const children = await Promise.all(
    names.map((name) => {
      known.add(name)
      const parent = options.isRoot ? undefined : plugin
      return loadWithChildren({ name, root: plugin.root, type: plugin.type, parent }, known)
    }),
  )
  if (!options.isRoot) plugin.children = children.flatMap((family) => family.slice(0, 1))
  return [plugin, ...children.flat()]
}

function withinDeadline<T>(work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(
      () => reject(new Error(`it took over ${LOAD_TIMEOUT_MS / 1000} s`)),
      LOAD_TIMEOUT_MS,
    )
    work.finally(() => clearTimeout(timer)).then(resolve, reject)
  })
}

/**
 * oclif imports the commands of a plugin that has no manifest, and skips one that fails with a process warning.
 * While it does, such a warning is reported as the plugin's problem, and an exit counts as a failure to load.
 */
async function guardImports<T>(report: Report, work: () => Promise<T>): Promise<T> {
  const listeners = process.listeners('warning')
  const exit = Reflect.get(process, 'exit')
  process.removeAllListeners('warning').on('warning', (warning: Error & { detail?: string }) => {
    const [, id, name, cause] =
      /^task: findCommand \((.*)\)\nplugin: (.*?)$.*?^message: (.*?)$/ms.exec(warning.detail ?? '') ?? []
    if (id && name && cause) report(name, `Its command \`${id.replaceAll(':', ' ')}\` did not load: ${cause}`)
    else for (const listener of listeners) listener(warning)
  })
  process.exit = (code) => {
    throw new Error(`it called process.exit(${code ?? ''})`)
  }
  try {
    return await work()
  } finally {
    await nextTurn()
    process.exit = exit
    process.removeAllListeners('warning')
    for (const listener of listeners) process.on('warning', listener)
  }
}

function whyEmpty({ commandIDs, hooks, children, commandsDir }: Plugin): string | undefined {
  if (commandIDs.length > 0) return undefined
  if (commandsDir)
    return `It has no commands in ${commandsDir}. Build it there, as TypeScript is not compiled.`
  if (Object.keys(hooks).length + children.length > 0) return undefined
  return 'It has no commands and no hooks. Name them under "oclif" in its package.json.'
}

/** The user's plugins that load. Each of the others is reported, and none can stop the program. */
export function loadUserPlugins(
  sources: PluginSource[],
  builtIn: Plugin[],
  report: Report,
): Promise<Plugin[]> {
  const builtInNames = builtIn.map(({ name }) => name)
  const known = new Set([...builtInNames, ...sources.map(({ name }) => name)])
  async function load(source: PluginSource): Promise<Plugin[]> {
    try {
      const family = await withinDeadline(loadWithChildren(source, known))
      if (family.some(({ name }) => builtInNames.includes(name))) throw new Error('it is built in already')
      const problem = family[0] && whyEmpty(family[0])
      if (problem) report(source.name, problem)
      return family
    } catch (error) {
      noteFailure(`loading ${source.name}`, error)
      const cause = messageOf(error).trim().replace(/\s+/g, ' ')
      report(
        source.name,
        `It did not load (${cause}). Mend it, or run \`modly plugins uninstall ${source.name}\`.`,
      )
      return []
    }
  }
  return guardImports(report, async () => (await Promise.all(sources.map(load))).flat())
}

import { join } from 'node:path'

import { Config, type Plugin } from '@oclif/core/config'
import { settings } from '@oclif/core/settings'

import type { PluginSource } from '../../core/agents/plugins/messages.js'
import { EXPERIMENTAL_VARIABLE } from '../../core/agents/tools/manifest.js'
import { type Host, isSwitchedOn } from '../../core/base/settings.js'
import { loadCommand } from '../../host/load-command.js'
import { loadUserPlugins, loadWithChildren, type Report } from './load.js'

settings.enableAutoTranspile = false

function prepareOwnCommands(root: Plugin, { env }: Host): void {
  for (const command of root.commands) {
    // From the running bundle, where oclif would import a second copy of the program from dist/.
    command.load = async () =>
      Object.assign(await loadCommand(command.relativePath ?? []), { id: command.id, plugin: root })
    if (!command.experimental) continue
    command.hidden = !isSwitchedOn(env, EXPERIMENTAL_VARIABLE)
    if (command.hidden) Reflect.deleteProperty(root.pjson.oclif.topics ?? {}, command.id.split(':')[0] ?? '')
  }
}

const isBelow = (id: string, topic: string) => id.startsWith(`${topic}:`)

/** A plugin may add a command to a built-in topic, but may not be that topic or hide behind a built-in command. */
function clashesWith(builtIn: string[]): (id: string) => boolean {
  const leaves = builtIn.filter((id) => !builtIn.some((other) => isBelow(other, id)))
  return (id) =>
    builtIn.some((own) => own === id || isBelow(own, id)) || leaves.some((leaf) => isBelow(id, leaf))
}

/** Drops every command, alias and topic of `added` whose name is built in or belongs to an earlier plugin. */
function dropTakenNames(
  builtIn: Plugin[],
  added: Plugin[],
  report: (plugin: Plugin, problem: string) => void,
): void {
  const ownIds = builtIn.flatMap(({ commands }) => commands.flatMap(({ id, aliases }) => [id, ...aliases]))
  const isBuiltIn = clashesWith(ownIds)
  const taken = new Set<string>()

  for (const plugin of added) {
    const claim = (name: string) => {
      const id = name.replaceAll(' ', ':')
      const isFree = !taken.has(id) && !isBuiltIn(id)
      if (isFree) taken.add(id)
      else
        report(plugin, `Its command \`${id.replaceAll(':', ' ')}\` is left out, because that name is taken.`)
      return isFree
    }
    const commands = plugin.commands.filter(({ id }) => claim(id))
    for (const command of commands) {
      // A manifest from an older oclif lacks some of these.
      const { aliases = [], hiddenAliases = [] } = command as Partial<typeof command>
      Object.assign(command, { aliases: aliases.filter(claim), hiddenAliases: hiddenAliases.filter(claim) })
    }
    const topics = plugin.topics.filter(({ name }) => !isBuiltIn(name))
    plugin.pjson.oclif.topics = Object.fromEntries(
      topics.map(({ name, description, hidden }) => [name, { description, hidden }]),
    )
    Object.assign(plugin, { commands, commandIDs: commands.map(({ id }) => id) })
  }
}

/** oclif's config, with our commands, oclif's own plugins and the given plugins of the user. */
export async function loadConfig(host: Host, sources: PluginSource[], report: Report): Promise<Config> {
  const builtIn = await loadWithChildren({ root: host.packageRoot, isRoot: true })
  // The build copies this one of oclif's plugins, without the npm and yarn that it would install.
  const copied = join(host.packageRoot, 'dist', 'libraries', 'plugin-plugins')
  builtIn.push(...(await loadWithChildren({ root: copied, type: 'core' })))
  if (builtIn[0]) prepareOwnCommands(builtIn[0], host)
  const added = sources.length > 0 ? await loadUserPlugins(sources, builtIn, report) : []
  dropTakenNames(builtIn, added, ({ name }, problem) => report(name, problem))

  const plugins = new Map([...builtIn, ...added].map((plugin) => [plugin.name, plugin]))
  const config = await Config.load({ root: host.packageRoot, plugins })
  // oclif's text says that a link overrides other commands, which here it never does.
  Object.assign(config.findCommand('plugins:link') ?? {}, { description: undefined })
  return config
}

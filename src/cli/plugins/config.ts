import type { Interfaces } from '@oclif/core'
import { Config, Plugin } from '@oclif/core/config'
import { Help } from '@oclif/core/help'
import { settings } from '@oclif/core/settings'

import type { PluginDescription, PluginSource } from '../../core/agents/plugins/messages.js'
import { type Host, isSwitchedOn } from '../../core/base/settings.js'
import { EXPERIMENTAL_VARIABLE } from '../../core/agents/tools/manifest.js'

settings.enableAutoTranspile = false

/** Imports the plugin's code, unless it ships a manifest. Only a plugin's own process may call this. */
export async function loadPlugin({ name, root }: PluginSource): Promise<Plugin> {
  // Of a link, oclif takes the root as given and does not search for the package.
  const plugin = new Plugin({ name, root, type: 'link' })
  await plugin.load()
  return plugin
}

/** What oclif needs of a plugin, without its code or its hooks. */
async function standInFor(description: PluginDescription): Promise<Plugin> {
  const { name, root, type, version, topics, commands } = description
  const pjson = { name, version: version ?? '(not loaded)', oclif: { topics } } as Interfaces.PJSON
  const plugin = new Plugin({ name, root, pjson, type: 'link', ignoreManifest: true })
  await plugin.load()
  plugin.type = type
  plugin.commandIDs = commands.map(({ id }) => id)
  plugin.commands = commands.map((command) => ({
    ...command,
    load: async () => (await loadPlugin(description)).findCommand(command.id, { must: true }),
  }))
  return plugin
}

/** oclif's config, with our commands, oclif's own plugins and the given plugins of the user. */
export async function loadConfig(
  { packageRoot, env }: Host,
  described: PluginDescription[],
): Promise<Config> {
  const own = await Config.load({ root: packageRoot, userPlugins: false, devPlugins: false })
  // oclif's text says that a link overrides other commands, which here it never does.
  Object.assign(own.findCommand('plugins:link') ?? {}, { description: undefined })
  const isExperimental = isSwitchedOn(env, EXPERIMENTAL_VARIABLE)
  const experiments = own.commands.filter(({ experimental }) => experimental === true)
  for (const command of experiments) {
    command.hidden = !isExperimental
    // Completion offers even a hidden topic, so it has to go.
    if (!isExperimental) Reflect.deleteProperty(own.pjson.oclif.topics ?? {}, command.id.split(':')[0] ?? '')
  }
  if (described.length + experiments.length === 0) return own

  const plugins = new Map(own.plugins)
  for (const plugin of described)
    if (!plugins.has(plugin.name)) plugins.set(plugin.name, await standInFor(plugin))
  return Config.load({ root: packageRoot, plugins })
}

class CapturedHelp extends Help {
  text = ''

  protected override log(...lines: string[]): void {
    this.text += `${lines.join(' ')}\n`
  }
}

/** The help for a command or topic, or with no id for the whole program. */
export async function renderHelp(config: Config, id: string | undefined, all = false): Promise<string> {
  const help = new CapturedHelp(config, { all, stripAnsi: true })
  await help.showHelp(id?.split(':') ?? [])
  return help.text.trimEnd()
}

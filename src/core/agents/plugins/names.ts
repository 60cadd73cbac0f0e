import { underscored } from '../tools/catalog.js'
import { readManifest } from '../tools/manifest.js'
import type { PluginCommand, PluginDescription } from './messages.js'

/** The commands of oclif's own plugins, with all that is below them. */
const HOST_COMMANDS = /^(help|plugins|autocomplete)(:|$)/

const isBelow = (id: string, topic: string) => id.startsWith(`${topic}:`)

/** A plugin may add a command to a built-in topic, but may not be that topic or hide behind a built-in command. */
function clashesWith(builtIn: string[]): (id: string) => boolean {
  const leaves = builtIn.filter((id) => !builtIn.some((other) => isBelow(other, id)))
  return (id) =>
    HOST_COMMANDS.test(id) ||
    builtIn.some((own) => own === id || isBelow(own, id)) ||
    leaves.some((leaf) => isBelow(id, leaf))
}

/** Drops every command, alias, topic and tool whose name is built in or belongs to an earlier plugin. */
export function withoutTakenNames(plugins: PluginDescription[], packageRoot: string): PluginDescription[] {
  const manifest = readManifest(packageRoot)
  const isBuiltIn = clashesWith([...manifest.keys()])
  const commandIds = new Set<string>()
  const toolNames = new Set([...manifest.values()].flatMap(({ mcp }) => (mcp ? [underscored(mcp.name)] : [])))

  return plugins.map((plugin) => {
    const problems = [...plugin.problems]
    const claim = (taken: Set<string>, name: string, label: string) => {
      const isFree = !taken.has(name) && !(taken === commandIds && isBuiltIn(name))
      if (isFree) taken.add(name)
      else problems.push(`Its ${label} is left out, because that name is taken.`)
      return isFree
    }
    const claimCommand = (id: string) => claim(commandIds, id, `command \`${id.replaceAll(':', ' ')}\``)
    const claimTool = ({ mcp }: PluginCommand) =>
      mcp && claim(toolNames, underscored(mcp.name), `tool ${mcp.name}`) ? mcp : undefined
    const commands = plugin.commands
      .filter(({ id }) => claimCommand(id))
      .map((command) => ({
        ...command,
        aliases: command.aliases.filter(claimCommand),
        hiddenAliases: command.hiddenAliases.filter(claimCommand),
        mcp: claimTool(command),
      }))
    const topics = Object.fromEntries(Object.entries(plugin.topics).filter(([name]) => !isBuiltIn(name)))
    return { ...plugin, commands, topics, problems }
  })
}

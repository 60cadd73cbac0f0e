import type { Plugin } from '@oclif/core/interfaces'

const isBelow = (id: string, topic: string) => id.startsWith(`${topic}:`)

/** A plugin may add a command to a built-in topic, but may not be that topic or hide behind a built-in command. */
function clashesWith(builtIn: string[]): (id: string) => boolean {
  const leaves = builtIn.filter((id) => !builtIn.some((other) => isBelow(other, id)))
  return (id) =>
    builtIn.some((own) => own === id || isBelow(own, id)) || leaves.some((leaf) => isBelow(id, leaf))
}

/** Drops every command, alias and topic of `added` whose name is built in or belongs to an earlier plugin. */
export function dropTakenNames(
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

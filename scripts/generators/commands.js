import { EXPERIMENTAL_VARIABLE } from '../../dist/core/agents/tools/manifest.js'
import { commandName, flagType, isGlobal } from '../inputs.js'
import { anchor, code, page, prose, table } from '../markdown.js'

const argumentForm = ({ name, multiple }) => `${name.toUpperCase()}${multiple ? '...' : ''}`

function flagForm(flag) {
  const value = flag.options?.join('|') ?? `<${flagType(flag)}>`
  return flag.type === 'boolean' ? `--${flag.name}` : `--${flag.name} ${value}`
}

function meaning({ description = '', required, multiple }) {
  const [, fallback, text] = /^(?:\[default: (.*?)\] )?(.*)$/s.exec(description)
  const notes = [
    required && 'Required.',
    multiple && 'Repeatable.',
    fallback && `Default: ${code(fallback)}.`,
  ]
  return [prose(text), ...notes].filter(Boolean).join(' ')
}

const flagRow = (flag) => [code(`${flag.char ? `-${flag.char}, ` : ''}${flagForm(flag)}`), meaning(flag)]

function section(command) {
  const { summary, description, examples, outputKeys, mcp, experimental } = command
  const inputs = [
    ...Object.values(command.args).map((argument) => [code(argumentForm(argument)), meaning(argument)]),
    ...Object.values(command.flags)
      .filter((flag) => !isGlobal(flag))
      .map(flagRow),
  ]
  const notes = [
    outputKeys.length > 0 && `Result: ${outputKeys.map(code).join(', ')}.`,
    mcp && `Tool: [${code(mcp.name)}](tools.md#${anchor(mcp.name)}).`,
    experimental && `Experimental: set ${code(`${EXPERIMENTAL_VARIABLE}=1`)}.`,
  ]
  return [
    `## ${commandName(command)}`,
    prose([summary, description].filter(Boolean).join(' ')),
    ['```sh', ...examples.map((example) => example.replace(/^\$ /, '')), '```'].join('\n'),
    inputs.length > 0 && table(['Input', 'Meaning'], inputs),
    notes.filter(Boolean).join(' '),
  ]
}

function contents(commands) {
  const links = new Map()
  for (const command of commands) {
    const [topic, ...rest] = command.id.split(':')
    const link = `[${rest.join(' ') || topic}](#${anchor(commandName(command))})`
    links.set(topic, [...(links.get(topic) ?? []), link])
  }
  return table(
    ['Topic', 'Commands'],
    [...links].map(([topic, list]) => [code(topic), list.join(', ')]),
  )
}

export default (manifest) => {
  const commands = Object.values(manifest.commands).filter(
    ({ hidden, experimental }) => experimental || !hidden,
  )
  return {
    'docs/reference/commands.md': page(
      'Commands',
      contents(commands),
      'There are also `modly help`, `modly autocomplete` and `modly plugins`, each with its own `--help`. Every command below takes these flags, before or after its name:',
      table(['Flag', 'Meaning'], Object.values(commands[0].flags).filter(isGlobal).map(flagRow)),
      'Arguments, in capitals, are given in the order listed. "Result" names the keys of `data` under `--json`, to which any command may add `warnings`. See also the [error codes](errors.md) and [variables](variables.md).',
      ...commands.flatMap(section),
    ),
  }
}

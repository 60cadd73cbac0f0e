// Advice is written for a shell. An agent may have none, so where a listed tool can do the same, it is named instead.
import { argumentOfFlag } from '../core/agents/tools/argument-names.js'
import type { ToolCommand } from '../core/agents/tools/catalog.js'
import { argumentsOfTool } from '../core/agents/tools/manifest.js'
import { isObject, type JsonObject } from '../core/base/text/json.js'

/** The tool that serves where a command's own is not listed, or cannot take the command's flags. */
const STAND_INS: [command: RegExp, tool: string, how?: string][] = [
  [/^(model list|ext list)$/, 'modly.nodes.list'],
  [/^nodes$/, 'modly.capabilities.get'],
  [/^backend start$/, 'modly.backend.start'],
  [/^health$/, 'modly.doctor'],
  [/^diagnose( --run \S+)?$/, 'modly.diagnostic.guidance', "with the error's message"],
  [
    /^make <picture> --model builtin\/inflate$/,
    'modly.workflowRun.createFromImage',
    'with modelId builtin/inflate',
  ],
]

const COMMAND = /(\b[Rr]un )?`modly ([^`]+)`/g
const HELP = / ?See `modly [\w -]+ --help`\./g

/** A command's words as its tool's arguments, or undefined if the tool does not take them all. */
function asArguments({ args, mcp }: ToolCommand, words: string[]): JsonObject | undefined {
  const positionals = Object.keys(args)
  const given: JsonObject = {}
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    const isFlag = word.startsWith('--')
    const name = isFlag ? word.slice(2) : (positionals.shift() ?? '')
    const key = name === 'input-files' ? 'inputs' : argumentOfFlag(name)
    const schema = argumentsOfTool(mcp)[key]
    if (!isObject(schema) || schema.type === 'object') return undefined
    const value = isFlag ? schema.type === 'boolean' || words.shift() : word
    if (value === undefined || /["']/.test(String(value))) return undefined
    const isNumber = schema.type === 'integer' || schema.type === 'number'
    given[key] = schema.type === 'array' ? [value] : isNumber && Number(value) ? Number(value) : value
  }
  return given
}

function asCall(line: string, listed: readonly ToolCommand[]): string | undefined {
  // Its own tool answers at ten times the length.
  if (line === 'capabilities' && listed.some(({ id }) => id === 'nodes')) return asCall('nodes', listed)
  for (const command of listed) {
    const name = command.id.replaceAll(':', ' ')
    if (line !== name && !line.startsWith(`${name} `)) continue
    const given = asArguments(command, line.slice(name.length).split(' ').filter(Boolean))
    if (given) return command.mcp.name + (Object.keys(given).length > 0 ? ` ${JSON.stringify(given)}` : '')
  }
  const [, tool, how] =
    STAND_INS.find(([command, name]) => command.test(line) && listed.some(({ mcp }) => mcp.name === name)) ??
    []
  return tool && [tool, how].filter(Boolean).join(' ')
}

/** Names the listed tools in place of the commands that they stand for. */
export function withToolCalls(text: string, listed: readonly ToolCommand[]): string {
  return (text.replace(HELP, '') || text)
    .replace(COMMAND, (match, verb: string | undefined, line: string) => {
      const call = asCall(line, listed)
      if (!call) return match
      return `${verb ? `${verb.startsWith('R') ? 'Call' : 'call'} ` : ''}${call}`
    })
    .replace(
      /\b([Rr])un the (?:same )?command again/g,
      (_match, first) => `${first === 'R' ? 'Make' : 'make'} the same call again`,
    )
}

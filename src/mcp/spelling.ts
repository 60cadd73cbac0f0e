// An agent may have no shell, so where a listed tool can do what a hint advises, that tool is named instead.
import type { ToolCommand } from '../core/agents/tools/catalog.js'
import { argumentsOfTool } from '../core/agents/tools/manifest.js'
import { type Call, spellForShell } from '../core/base/hint.js'
import { isObject, type JsonObject } from '../core/base/text/json.js'

interface StandIn {
  tool: string
  /** The call's input as the tool's arguments, where they have other names. */
  rename?: (input: JsonObject) => JsonObject
}

const NODES = { tool: 'modly.nodes.list' }
const CAPABILITIES = { tool: 'modly.capabilities.get' }

/** The tools that can serve for a command, best first, where that is not simply its own. */
const TOOLS_FOR: Record<string, StandIn[]> = {
  'backend start': [{ tool: 'modly.backend.start' }],
  // Its own tool answers at ten times the length.
  capabilities: [NODES, CAPABILITIES],
  diagnose: [{ tool: 'modly.diagnostic.guidance', rename: ({ run, ...rest }) => ({ runId: run, ...rest }) }],
  'ext list': [{ tool: 'modly.ext.list' }, NODES],
  health: [{ tool: 'modly.health' }, { tool: 'modly.doctor' }],
  'job wait': [{ tool: 'modly.job.status' }],
  make: [
    { tool: 'modly.make' },
    {
      tool: 'modly.workflowRun.createFromImage',
      rename: ({ inputs, model, ...rest }) => ({ imagePath: inputs, modelId: model, ...rest }),
    },
  ],
  'model list': [{ tool: 'modly.model.list' }, NODES],
  nodes: [NODES, CAPABILITIES],
}

const commandOf = ({ id }: ToolCommand) => id.replaceAll(':', ' ')

/** A call's input as a tool's arguments, or undefined if the tool does not take them all. */
function argumentsFor({ mcp }: ToolCommand, input: JsonObject): string | undefined {
  const given: JsonObject = {}
  for (const [field, value] of Object.entries(input)) {
    if (value === undefined) continue
    const schema = argumentsOfTool(mcp)[field]
    if (!isObject(schema)) return undefined
    given[field] = schema.type === 'array' ? [value] : value
  }
  return Object.keys(given).length > 0 ? JSON.stringify(given) : ''
}

function spellForTools({ command, args, flags }: Call, listed: readonly ToolCommand[]): string | undefined {
  const own = listed.filter((tool) => commandOf(tool) === command).map(({ mcp }) => ({ tool: mcp.name }))
  const candidates: StandIn[] = (Object.hasOwn(TOOLS_FOR, command) && TOOLS_FOR[command]) || own
  const input = { ...args, ...flags }
  for (const { tool, rename } of candidates) {
    const found = listed.find(({ mcp }) => mcp.name === tool)
    const given = found && argumentsFor(found, rename?.(input) ?? input)
    if (given !== undefined) return `${tool} ${given}`.trim()
  }
  return undefined
}

/** A function that names the listed tools in a text: for these calls, and for commands given by their name alone. */
export function toolSpeller(
  calls: readonly Call[],
  listed: readonly ToolCommand[],
): (text: string) => string {
  const known = new Map(calls.map((call) => [spellForShell(call), call]))
  return (text) =>
    text.replace(
      /`modly ([^`]+)`/g,
      (words, command: string) => spellForTools(known.get(words) ?? { command }, listed) ?? words,
    )
}

import { ModlyError } from '../../base/errors.js'
import { type Environment, isSwitchedOn, variable } from '../../base/settings.js'
import { didYouMean, nearMatches } from '../../base/text/suggest.js'
import {
  EXPERIMENTAL_VARIABLE,
  type ManifestCommand,
  type ObjectSchema,
  type ToolDescriptor,
  type Toolset,
  TOOLSETS,
} from './manifest.js'

export const TOOL_NAME_STYLES = ['dotted', 'underscore'] as const

/** The tools of other toolsets that `studio` has too. */
export const ALSO_IN_STUDIO = [
  'modly.mesh.inspect',
  'modly.mesh.preview',
  'modly.mesh.convert',
  'modly.doctor',
  'modly.model.unloadAll',
]

const MAKE_TOOLS = ['modly.make', 'modly.make.wait', 'modly.make.cancel', 'modly.make.list']

/** All that `--lean` lists, which must stay within 12 tools and 20 KB. */
export const LEAN_TOOLS = [
  ...MAKE_TOOLS,
  'modly.nodes.list',
  'modly.model.params',
  'modly.ext.search',
  'modly.workflow.list',
  'modly.diagnostic.guidance',
  'modly.doctor',
  'modly.backend.start',
  'modly.scene.add',
]

export interface CatalogOptions {
  toolsets: Toolset[]
  /** The lean tools take the place of the default ones. */
  lean: boolean
  readOnly: boolean
  toolNames: (typeof TOOL_NAME_STYLES)[number]
  experimental: boolean
}

/** The options as typed. Each falls back on its variable. */
export interface CatalogFlags {
  toolsets?: string | undefined
  lean?: boolean | undefined
  readOnly?: boolean | undefined
  toolNames?: string | undefined
}

function choose<T extends string>(given: string, allowed: readonly T[], what: string): T {
  const chosen = allowed.find((name) => name === given.toLowerCase())
  if (chosen) return chosen
  throw new ModlyError('INVALID_USAGE', `There is no ${what} "${given}".`, {
    hint: `${didYouMean(nearMatches(given, allowed))}Choose from: ${allowed.join(', ')}.`,
  })
}

function parseToolsets(list: string): Toolset[] {
  const names = list.split(',').map((name) => name.trim())
  const chosen = names.filter(Boolean).map((name) => choose(name, ['default', ...TOOLSETS, 'all'], 'toolset'))
  return TOOLSETS.filter((toolset) => chosen.includes('all') || chosen.includes(toolset))
}

/** The flag wins over the variable, but for `studio` alone: `mcp install` writes that unasked, so it hides nothing. */
function chosenToolsets(flag: string | undefined, env: Environment): Toolset[] {
  const fromVariable = variable(env, 'MODLY_MCP_TOOLSETS') ?? ''
  return parseToolsets(flag === 'studio' ? `${flag},${fromVariable}` : (flag ?? fromVariable))
}

export function catalogOptions(flags: CatalogFlags, env: Environment): CatalogOptions {
  const toolNames = flags.toolNames ?? variable(env, 'MODLY_MCP_TOOL_NAMES') ?? 'dotted'
  const lean = flags.lean === true || isSwitchedOn(env, 'MODLY_MCP_LEAN')
  const added = chosenToolsets(flags.toolsets, env)
  return {
    toolsets: lean ? added : ['default', ...added],
    lean,
    readOnly: flags.readOnly === true || isSwitchedOn(env, 'MODLY_MCP_READ_ONLY'),
    toolNames: choose(toolNames, TOOL_NAME_STYLES, 'style of tool names'),
    experimental: isSwitchedOn(env, EXPERIMENTAL_VARIABLE),
  }
}

export function underscored(toolName: string): string {
  return toolName.replaceAll('.', '_')
}

export function listedName(toolName: string, { toolNames }: CatalogOptions): string {
  return toolNames === 'underscore' ? underscored(toolName) : toolName
}

/** Spells the tool names in a text as the catalog lists them. */
export function withListedNames(text: string, options: CatalogOptions): string {
  return text.replace(/(?<![\w./\\-])modly(\.[a-zA-Z]+){1,3}(?![\w/\\-])/g, (name) =>
    listedName(name, options),
  )
}

export type ToolCommand = ManifestCommand & { mcp: ToolDescriptor }

function isChosen({ name, toolset }: ToolDescriptor, { toolsets, lean }: CatalogOptions): boolean {
  if (toolsets.includes(toolset) || (lean && LEAN_TOOLS.includes(name))) return true
  return toolsets.includes('studio') && ALSO_IN_STUDIO.includes(name)
}

/** The commands that are tools under these options. */
export function selectTools<Command extends Pick<ManifestCommand, 'mcp' | 'experimental'>>(
  commands: Iterable<Command>,
  options: CatalogOptions,
) {
  return [...commands].filter(
    (command): command is Command & { mcp: ToolDescriptor } =>
      command.mcp !== undefined &&
      isChosen(command.mcp, options) &&
      (options.experimental || !command.experimental) &&
      (!options.readOnly || command.mcp.annotations.readOnlyHint),
  )
}

/** Clients check errors against the output schema too, so it admits both envelopes, and data that has gained `warnings`. */
function envelopeSchema({ additionalProperties, ...data }: ObjectSchema): ObjectSchema {
  const text = { type: 'string' }
  const error = {
    type: 'object',
    properties: { code: text, message: text, hint: text, details: { type: 'object' } },
    required: ['code', 'message', 'hint', 'details'],
  }
  const meta = { type: 'object', properties: { tool: text } }
  return { type: 'object', properties: { ok: { type: 'boolean' }, data, error, meta }, required: ['ok'] }
}

/** A tool as `tools/list` gives it. */
export function listing(tool: ToolDescriptor, options: CatalogOptions) {
  return {
    name: listedName(tool.name, options),
    title: tool.title,
    description: withListedNames(tool.description, options),
    inputSchema: tool.inputSchema,
    ...(!tool.imageKey && { outputSchema: envelopeSchema(tool.outputSchema ?? { type: 'object' }) }),
    annotations: { title: tool.title, ...tool.annotations },
    // Claude Code hides a server's tools behind a search, but for those that are marked so.
    ...(MAKE_TOOLS.includes(tool.name) && { _meta: { 'anthropic/alwaysLoad': true } }),
  }
}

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

export interface CatalogOptions {
  toolsets: Toolset[]
  readOnly: boolean
  toolNames: (typeof TOOL_NAME_STYLES)[number]
  experimental: boolean
}

/** The options as typed. Each falls back on its variable. */
export interface CatalogFlags {
  toolsets?: string | undefined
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

export function parseToolsets(list: string): Toolset[] {
  const names = list.split(',').map((name) => name.trim())
  const chosen = names.filter(Boolean).map((name) => choose(name, ['default', ...TOOLSETS, 'all'], 'toolset'))
  return TOOLSETS.filter((toolset) => chosen.includes('all') || chosen.includes(toolset))
}

export function catalogOptions(flags: CatalogFlags, env: Environment): CatalogOptions {
  const toolNames = flags.toolNames ?? variable(env, 'MODLY_MCP_TOOL_NAMES') ?? 'dotted'
  return {
    toolsets: ['default', ...parseToolsets(flags.toolsets ?? variable(env, 'MODLY_MCP_TOOLSETS') ?? '')],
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

/** The commands that are tools under these options. */
export function selectTools<Command extends Pick<ManifestCommand, 'mcp' | 'experimental'>>(
  commands: Iterable<Command>,
  options: CatalogOptions,
) {
  return [...commands].filter(
    (command): command is Command & { mcp: ToolDescriptor } =>
      command.mcp !== undefined &&
      options.toolsets.includes(command.mcp.toolset) &&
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
  }
}

import type { CallToolResult } from '@modelcontextprotocol/server'

import { withArgumentNames } from '../core/agents/tools/argument-names.js'
import { type CatalogOptions, type ToolCommand, withListedNames } from '../core/agents/tools/catalog.js'
import { argumentsOfTool, type ToolDescriptor } from '../core/agents/tools/manifest.js'
import type { ModlyError } from '../core/base/errors.js'
import { type Call, holdsCalls } from '../core/base/hint.js'
import { printable, truncate } from '../core/base/text/format.js'
import type { JsonObject } from '../core/base/text/json.js'
import { maskingReplacer, maskText } from '../core/base/text/secrets.js'
import { pictureContent } from './picture.js'
import { withToolCalls } from './spelling.js'

const LONGEST_SUMMARY = 180
/** The keys whose values tell the agent what to do. */
const GIVES_ADVICE = new Set(['hint', 'fix', 'recovery', 'reason', 'problem'])
/** Their messages are ours, and name flags. Any other may quote a program's output. */
const ABOUT_THE_CALL = new Set<unknown>(['VALIDATION_ERROR', 'INVALID_USAGE'])

/** What the agent was offered. */
export interface Catalog {
  options: CatalogOptions
  listed: readonly ToolCommand[]
}

/** A text of the envelope in the agent's terms: tools and arguments, where a shell has commands and flags. */
function reword(
  tool: ToolDescriptor,
  { options, listed }: Catalog,
  owner: JsonObject,
  key: string,
  text: string,
) {
  // What waiting for a make reports is about the arguments that started it.
  const starter = tool.name.startsWith('modly.make.') ? listed.find(({ id }) => id === 'make') : undefined
  const asked = argumentsOfTool(starter?.mcp ?? tool)
  if (key === 'tool') return withListedNames(text, options)
  if (key === 'message' && ABOUT_THE_CALL.has(owner.code)) return withArgumentNames(text, asked)
  const isWarning = key === 'message' && Object.keys(owner).sort().join() === 'code,message'
  if (!GIVES_ADVICE.has(key) && !isWarning) return text
  const calls = holdsCalls(owner, 'calls') && Array.isArray(owner.calls) ? (owner.calls as Call[]) : []
  return withListedNames(withToolCalls(withArgumentNames(text, asked), calls, listed), options)
}

/** Clients show a model either the text or the structured content, so each holds the whole envelope. */
function result(tool: ToolDescriptor, summary: string, envelope: object, catalog: Catalog): CallToolResult {
  const json = JSON.stringify(envelope, function (this: JsonObject, key, value: unknown) {
    if (holdsCalls(this, key)) return undefined
    return maskingReplacer(key, typeof value === 'string' ? reword(tool, catalog, this, key, value) : value)
  })
  const line = truncate(maskText(printable(summary)).replace(/\s+/g, ' ').trim(), LONGEST_SUMMARY)
  return {
    content: [{ type: 'text', text: `${line}\n${json}` }],
    structuredContent: JSON.parse(json) as Record<string, unknown>,
  }
}

export async function successResult(
  tool: ToolDescriptor,
  { summary, data }: { summary: string; data: object },
  catalog: Catalog,
): Promise<CallToolResult> {
  const success = result(tool, summary, { ok: true, data }, catalog)
  const imagePath = tool.imageKey && (data as Record<string, unknown>)[tool.imageKey]
  const image = typeof imagePath === 'string' && (await pictureContent(imagePath))
  if (!image) return success
  // Codex drops a picture that comes with structured content.
  return { content: [image, ...success.content] }
}

export function errorResult(tool: ToolDescriptor, error: ModlyError, catalog: Catalog): CallToolResult {
  const envelope = {
    ok: false,
    error: { ...error.toJSON(), details: error.details ?? {} },
    data: error.data,
    meta: { tool: tool.name },
  }
  const message = reword(tool, catalog, envelope.error, 'message', error.message)
  return { ...result(tool, `[${error.code}] ${message}`, envelope, catalog), isError: true }
}

export function unknownToolResult(name: string, advice: string): CallToolResult {
  const text = `MCP error -32602: Tool ${truncate(printable(name), 128)} not found. ${advice}`
  return { content: [{ type: 'text', text }], isError: true }
}

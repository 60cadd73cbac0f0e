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
import { toolSpeller } from './spelling.js'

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

/** A function that puts a text of the envelope in the agent's terms: tools and arguments, not commands and flags. */
function reworder(tool: ToolDescriptor, { options, listed }: Catalog, calls: Call[] = []) {
  // What waiting for a make reports is about the arguments that started it.
  const starter = tool.name.startsWith('modly.make.') ? listed.find(({ id }) => id === 'make') : undefined
  const asked = argumentsOfTool(starter?.mcp ?? tool)
  const withTools = toolSpeller(calls, listed)
  return (owner: JsonObject, key: string, text: string) => {
    if (key === 'tool') return withListedNames(text, options)
    if (key === 'message' && ABOUT_THE_CALL.has(owner.code)) return withArgumentNames(text, asked)
    const isWarning = key === 'message' && Object.keys(owner).sort().join() === 'code,message'
    if (!GIVES_ADVICE.has(key) && !isWarning) return text
    return withListedNames(withTools(withArgumentNames(text, asked)), options)
  }
}

/** All are gathered, since an envelope may repeat a piece of advice without its calls. */
function takeOutCalls(envelope: object): { shown: unknown; calls: Call[] } {
  const calls: Call[] = []
  const json = JSON.stringify(envelope, function (this: object, key, value: unknown) {
    if (!holdsCalls(this, key, value)) return value
    calls.push(...value)
    return undefined
  })
  return { shown: JSON.parse(json), calls }
}

/** Clients show a model either the text or the structured content, so each holds the whole envelope. */
function result(tool: ToolDescriptor, summary: string, envelope: object, catalog: Catalog): CallToolResult {
  const { shown, calls } = takeOutCalls(envelope)
  const reword = reworder(tool, catalog, calls)
  const json = JSON.stringify(shown, function (this: JsonObject, key, value: unknown) {
    return maskingReplacer(key, typeof value === 'string' ? reword(this, key, value) : value)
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
  const message = reworder(tool, catalog)(envelope.error, 'message', error.message)
  return { ...result(tool, `[${error.code}] ${message}`, envelope, catalog), isError: true }
}

export function unknownToolResult(name: string, advice: string): CallToolResult {
  const text = `MCP error -32602: Tool ${truncate(printable(name), 128)} not found. ${advice}`
  return { content: [{ type: 'text', text }], isError: true }
}

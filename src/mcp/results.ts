import { readFile } from 'node:fs/promises'

import type { CallToolResult } from '@modelcontextprotocol/server'

import type { ModlyError } from '../core/base/errors.js'
import { printable, truncate } from '../core/base/text/format.js'
import { maskingReplacer, maskText } from '../core/base/text/secrets.js'
import { type CatalogOptions, withListedNames } from '../core/agents/tools/catalog.js'
import type { ToolDescriptor } from '../core/agents/tools/manifest.js'

const LONGEST_SUMMARY = 180
/** The keys whose values tell the agent which tool to call. */
const NAMES_A_TOOL = new Set(['tool', 'hint'])

/** Clients show a model either the text or the structured content, so each holds the whole envelope. */
function result(
  tool: ToolDescriptor,
  summary: string,
  envelope: object,
  options: CatalogOptions,
): CallToolResult {
  const json = JSON.stringify(envelope, (key, value: unknown) =>
    maskingReplacer(
      key,
      typeof value === 'string' && NAMES_A_TOOL.has(key) ? withListedNames(value, options) : value,
    ),
  )
  const line = truncate(maskText(printable(summary)).replace(/\s+/g, ' ').trim(), LONGEST_SUMMARY)
  return {
    content: [{ type: 'text', text: `${line}\n${json}` }],
    // Codex drops a picture that comes with structured content.
    ...(!tool.imageKey && { structuredContent: JSON.parse(json) as Record<string, unknown> }),
  }
}

export async function successResult(
  tool: ToolDescriptor,
  { summary, data }: { summary: string; data: object },
  options: CatalogOptions,
): Promise<CallToolResult> {
  const success = result(tool, summary, { ok: true, data }, options)
  const imagePath = tool.imageKey && (data as Record<string, unknown>)[tool.imageKey]
  if (typeof imagePath !== 'string' || !imagePath) return success
  return {
    content: [
      { type: 'image', mimeType: 'image/png', data: await readFile(imagePath, 'base64') },
      ...success.content,
    ],
  }
}

export function errorResult(
  tool: ToolDescriptor,
  error: ModlyError,
  options: CatalogOptions,
): CallToolResult {
  const envelope = {
    ok: false,
    error: { ...error.toJSON(), details: error.details ?? {} },
    data: error.data,
    meta: { tool: tool.name },
  }
  return { ...result(tool, `[${error.code}] ${error.message}`, envelope, options), isError: true }
}

export function unknownToolResult(name: string, advice: string): CallToolResult {
  const text = `MCP error -32602: Tool ${truncate(printable(name), 128)} not found. ${advice}`
  return { content: [{ type: 'text', text }], isError: true }
}

import * as z from 'zod'

import { withArgumentNames } from '../core/agents/tools/argument-names.js'
import type { ObjectSchema, ToolAnnotations, ToolDescriptor, Toolset } from '../core/agents/tools/manifest.js'
import { invalid, toModlyError } from '../core/base/errors.js'
import { checkJsonLimits } from '../core/base/text/json.js'
import { didYouMean, nearMatches } from '../core/base/text/suggest.js'
import { optionsOf } from './fields.js'
import type { InputShape } from './host/flags.js'
import { parseInput } from './host/input-problems.js'

const EFFECTS = {
  /** Changes nothing. */
  reads: { readOnlyHint: true, destructiveHint: false, idempotentHint: true },
  /** Makes something new at each call. */
  creates: { readOnlyHint: false, destructiveHint: false, idempotentHint: false },
  /** Ends or replaces something, and a second call changes no more. */
  destroys: { readOnlyHint: false, destructiveHint: true, idempotentHint: true },
} satisfies Record<string, Omit<ToolAnnotations, 'openWorldHint'>>

export interface ToolDeclaration<Data> {
  name: `modly.${string}`
  title: string
  /** For a model that has read nothing else: what it does, and what to call next. */
  description: string
  /** Shorter descriptions of its arguments, by their names. */
  argumentTexts?: Record<string, string>
  toolset?: Toolset
  effect: keyof typeof EFFECTS
  /** The key in the data that names a PNG to return as a picture. */
  imageKey?: string
  /** The result in one line, where the first line of `render` would not do. */
  summarize?: (data: Data) => string
}

function argumentSchema(shape: InputShape, texts: Record<string, string> = {}) {
  const entries = Object.entries(shape).flatMap(([key, schema]) => {
    const { tool = schema } = optionsOf(schema)
    return tool ? [[key, key in texts ? tool.describe(texts[key] ?? '') : tool] as const] : []
  })
  return z.strictObject(Object.fromEntries(entries))
}

/** JSON Schema without what zod adds and clients have no use for. An output may always gain keys. */
function jsonSchema(schema: z.ZodType, io: 'input' | 'output'): ObjectSchema {
  const names = schema instanceof z.ZodObject ? schema.shape : {}
  const { $schema, ...json } = z.toJSONSchema(schema, {
    io,
    override: ({ jsonSchema: node }) => {
      delete node.propertyNames
      if (io === 'input') node.description &&= withArgumentNames(node.description, names)
      if (node.description === '') delete node.description
      if (node.minLength === 1) delete node.minLength
      if (node.default === false) delete node.default
      if (node.maximum === Number.MAX_SAFE_INTEGER) delete node.maximum
      if (node.minimum === Number.MIN_SAFE_INTEGER) delete node.minimum
      if (io === 'output' || node.additionalProperties !== false) delete node.additionalProperties
    },
  })
  return { ...json, type: 'object' }
}

export function describeTool<Data>(
  tool: ToolDeclaration<Data>,
  shape: InputShape,
  output: z.ZodType,
): ToolDescriptor {
  const { name, title, description, toolset = 'default', effect, imageKey } = tool
  return {
    name,
    title,
    description,
    toolset,
    annotations: { ...EFFECTS[effect], openWorldHint: false },
    inputSchema: jsonSchema(argumentSchema(shape, tool.argumentTexts), 'input'),
    outputSchema: jsonSchema(output, 'output'),
    ...(imageKey && { imageKey }),
  }
}

/** Checks a tool call's arguments against a schema with these top-level keys. */
export function checkArguments<T>(
  schema: z.ZodType<T>,
  args: unknown,
  { tool, keys }: { tool: string; keys: string[] },
): T {
  try {
    checkJsonLimits({ args }, { field: 'arguments', label: 'The input' })
  } catch (error) {
    throw toModlyError(error).with({ details: { tool, path: '' } })
  }
  return parseInput(schema, args, ({ path, complaint, reason, unknownKeys }) => {
    const suggestions = path.length === 0 ? (unknownKeys ?? []).flatMap((key) => nearMatches(key, keys)) : []
    return invalid(`${path.join('.') || 'The input'} ${complaint}.`, {
      tool,
      path: path.join('.'),
      reason,
      unknownKeys,
      hint: `${didYouMean(suggestions)}This tool takes ${keys.join(', ') || 'no arguments'}.`,
    })
  })
}

/** A tool call's arguments as the command's input, with the defaults of command-line-only fields filled in. */
export function parseArguments<Shape extends InputShape>(shape: Shape, args: unknown, tool: string) {
  const schema = argumentSchema(shape)
  return z.object(shape).parse(checkArguments(schema, args, { tool, keys: Object.keys(schema.shape) }))
}

import { invalid, messageOf } from '../errors.js'
import { LIMITS } from '../limits.js'
import { readTextFile } from './decode.js'

export type JsonObject = Record<string, unknown>

export function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

/** The value if it is a list, and otherwise an empty one. */
export const listOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : [])

/** Every string below a value, however deep. */
export function stringsIn(value: unknown): string[] {
  if (typeof value === 'string') return [value]
  return typeof value === 'object' && value !== null ? Object.values(value).flatMap(stringsIn) : []
}

/** Parses text that may well not be JSON, such as a line from a child process. */
export function tryParseJson(text: string): unknown {
  try {
    return JSON.parse(text)
    // eslint-disable-next-line no-restricted-syntax -- Other text is expected, and the error would quote it.
  } catch {
    return undefined
  }
}

/** Where JSON came from: `field` for an error's details and `label` for its message. */
export interface JsonSource {
  field: string
  label: string
}

function isDeeperThan(value: unknown, levels: number): boolean {
  if (typeof value !== 'object' || value === null) return false
  return levels === 0 || Object.values(value).some((child) => isDeeperThan(child, levels - 1))
}

function refuseOversize(text: string, { field, label }: JsonSource): void {
  if (Buffer.byteLength(text) <= LIMITS.jsonBytes) return
  throw invalid(`${label} is over the limit of 5 MB for JSON.`, {
    field,
    reason: 'too_large',
    limit: LIMITS.jsonBytes,
    hint: 'Pass large data as a file path instead.',
  })
}

function refuseTooDeep(value: unknown, { field, label }: JsonSource): void {
  if (!isDeeperThan(value, LIMITS.jsonDepth)) return
  throw invalid(`${label} is nested past the limit of ${LIMITS.jsonDepth} levels.`, {
    field,
    reason: 'too_deep',
    limit: LIMITS.jsonDepth,
    hint: 'Flatten the JSON.',
  })
}

/** Applies the limits for a user's JSON to a value that arrived already parsed. */
export function checkJsonLimits(value: object, source: JsonSource): void {
  refuseTooDeep(value, source)
  refuseOversize(JSON.stringify(value), source)
}

/** cmd leaves single quotes on an argument, and it and PowerShell 5 take the double ones out of it. */
function invalidJsonHint(text: string, { label }: JsonSource): string {
  const wasUnquoted = label.startsWith('--') && /^\s*('\{|\{[^"]*$)/.test(text)
  const advice = wasUnquoted
    ? `The shell may have removed the double quotes, as cmd and PowerShell 5 do. Put a backslash before each, or save the JSON and pass ${label} "@file.json".`
    : 'Write one JSON object with straight double quotes and no comments or trailing commas, such as {"seed": 1}.'
  return label === '--params-json'
    ? `${advice} Or pass each value as --param seed=1, which works in every shell.`
    : advice
}

export function parseJsonObject(text: string, source: JsonSource): JsonObject {
  const { field, label } = source
  refuseOversize(text, source)
  let value: unknown
  try {
    value = JSON.parse(text.replace(/^\uFEFF/, ''))
  } catch (error) {
    // V8 quotes the text around the fault, line breaks and all.
    const fault = messageOf(error)
      .replace(/\s+/g, ' ')
      .replace(/ is not valid JSON$/, '')
    throw invalid(`${label} is not valid JSON: ${text.trim() ? fault : 'it is empty'}.`, {
      field,
      reason: 'invalid_json',
      hint: invalidJsonHint(text, source),
    })
  }
  if (!isObject(value)) {
    throw invalid(`${label} must be a JSON object.`, {
      field,
      reason: 'not_an_object',
      hint: 'Put the values in braces, such as {"seed": 1}.',
    })
  }
  refuseTooDeep(value, source)
  return value
}

/** Reads a JSON file as people save them: with a BOM, as UTF-16, with CRLF. */
export async function readJsonObject(path: string, field: string): Promise<JsonObject> {
  return parseJsonObject(await readTextFile(path, field), { field, label: path })
}

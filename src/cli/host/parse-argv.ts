import { homedir } from 'node:os'

import { parse } from '@oclif/core/parser'
import * as z from 'zod'

import { messageOf, ModlyError } from '../../core/base/errors.js'
import { userPath } from '../../core/base/system/user-paths.js'
import { type JsonSource, parseJsonObject, readJsonObject } from '../../core/base/text/json.js'
import { didYouMean, nearMatches } from '../../core/base/text/suggest.js'
import { flagZone } from './argv.js'
import { type CliField, cliFields, GLOBAL_FIELDS, type InputShape, oclifInputs } from './flags.js'
import { parseInput } from './input-problems.js'

type Words = Record<string, string | string[] | boolean | undefined>

/** oclif would read `--force=false` as `--force` and an argument. */
function refuseToggleValues(argv: string[], fields: CliField[], helpHint: string): void {
  const toggle = [...fields, ...GLOBAL_FIELDS].find(
    ({ kind, label }) => kind === 'boolean' && flagZone(argv).some((word) => word.startsWith(`${label}=`)),
  )
  if (!toggle) return
  throw new ModlyError('INVALID_USAGE', `${toggle.label} takes no value.`, {
    hint: `Give it alone, or leave it out. ${helpHint}`,
  })
}

function adviceOnUnknownFlags(error: unknown, known: string[]): string {
  const unknown = error instanceof Error && 'flags' in error && Array.isArray(error.flags) ? error.flags : []
  const names = unknown.map((flag) => String(flag).replace(/^-+|=.*/g, ''))
  return didYouMean(names.flatMap((name) => nearMatches(name, known)).map((name) => `--${name}`))
}

/** A stray word is most often a value whose flag was left out. */
function adviceOnStrayWord(argv: string[], fields: CliField[]): string {
  const isGiven = ({ label, char }: CliField) =>
    argv.some((word) => word.split('=')[0] === label || word === `-${char}`)
  const open = fields.filter((field) => !field.positional && field.kind === 'string' && !isGiven(field))
  const required = open.filter(({ isRequired }) => isRequired)
  const labels = (required.length > 0 ? required : open).map(({ label }) => label)
  return labels.length > 0 ? `Does it need ${labels.join(' or ')} before it? ` : ''
}

async function splitWords(argv: string[], fields: CliField[], helpHint: string): Promise<Words> {
  const declared = oclifInputs(fields, 'parsing')
  try {
    const { flags, args } = await parse(argv, declared)
    return { ...args, ...flags }
  } catch (error) {
    const [firstLine = ''] = messageOf(error).split('\n')
    const advice = firstLine.startsWith('Unexpected argument')
      ? adviceOnStrayWord(argv, fields)
      : adviceOnUnknownFlags(error, Object.keys(declared.flags))
    throw new ModlyError('INVALID_USAGE', `${firstLine.replace('Nonexistent', 'Unknown')}.`, {
      hint: `${advice}${helpHint}`,
    })
  }
}

function lastOf(words: Words[string]): string | boolean | undefined {
  return Array.isArray(words) ? words.at(-1) : words
}

/** No way of quoting JSON works in every shell, so `@file` names a file that holds it. */
function jsonOf(word: string, source: JsonSource): unknown {
  if (!word.startsWith('@')) return parseJsonObject(word, source)
  const here = { cwd: process.cwd(), homeDir: homedir(), platform: process.platform }
  return readJsonObject(userPath(here, word.slice(1)), source.field)
}

export function valueOf({ key, kind, label, choices, readNumber }: CliField, words: Words[string]): unknown {
  const asChoice = (word: string) =>
    choices?.find((choice) => choice.toLowerCase() === word.toLowerCase()) ?? word
  if (kind === 'list' && Array.isArray(words)) return words.length === 0 ? undefined : words.map(asChoice)
  const word = lastOf(words)
  if (typeof word !== 'string') return word
  if (choices) return asChoice(word)
  if (kind === 'json') return jsonOf(word, { field: key, label })
  const spelled = readNumber?.(word)
  if (spelled !== undefined) return spelled
  // A word that is no number stays a string, for the schema to refuse by name.
  return kind === 'number' && /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(word.trim()) ? Number(word) : word
}

export interface ParsedArgv<Shape extends InputShape> {
  input: z.output<z.ZodObject<Shape>>
  apiUrl: string | undefined
}

export async function parseArgv<Shape extends InputShape>(
  shape: Shape,
  argv: string[],
  commandName: string,
): Promise<ParsedArgv<Shape>> {
  const fields = cliFields(shape)
  const helpHint = `See \`modly ${commandName} --help\`.`
  refuseToggleValues(argv, fields, helpHint)
  const words = await splitWords(argv, fields, helpHint)
  const values: Record<string, unknown> = {}
  for (const field of fields) values[field.key] = await valueOf(field, words[field.name])

  const missing = fields.filter(
    ({ key, isRequired, failsAs }) =>
      isRequired && values[key] === undefined && failsAs !== 'VALIDATION_ERROR',
  )
  if (missing.length > 0) {
    throw new ModlyError('INVALID_USAGE', `Missing ${missing.map(({ label }) => label).join(' and ')}.`, {
      hint: helpHint,
    })
  }

  // Not the whole shape, or an argument that only a tool has would get its default.
  const input = parseInput(
    z.object(Object.fromEntries(fields.map(({ key }) => [key, shape[key]]))) as z.ZodObject<Shape>,
    values,
    ({ path: [key, ...inner], complaint, reason, unknownKeys }) => {
      const field = fields.find((candidate) => candidate.key === key)
      const subject = `${inner.length > 0 ? `${inner.join('.')} in ` : ''}${field?.label ?? 'The input'}`
      return new ModlyError(field?.failsAs ?? 'VALIDATION_ERROR', `${subject} ${complaint}.`, {
        hint: helpHint,
        details: { field: key, reason, unknownKeys },
      })
    },
  )
  const apiUrl = lastOf(words['api-url'])
  return { input, apiUrl: typeof apiUrl === 'string' ? apiUrl : undefined }
}

import { parse } from '@oclif/core/parser'
import * as z from 'zod'

import { messageOf, ModlyError } from '../core/errors.js'
import { parseJsonObject } from '../core/text/json.js'
import { didYouMean, nearMatches } from '../core/text/suggest.js'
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

async function splitWords(argv: string[], fields: CliField[], helpHint: string): Promise<Words> {
  const declared = oclifInputs(fields, 'parsing')
  try {
    const { flags, args } = await parse(argv, declared)
    return { ...args, ...flags }
  } catch (error) {
    const known = Object.keys(declared.flags).map((name) => `--${name}`)
    const unknown =
      error instanceof Error && 'flags' in error && Array.isArray(error.flags) ? error.flags : []
    const suggestions = unknown.flatMap((flag) => nearMatches(String(flag).split('=')[0] ?? '', known))
    const [firstLine = ''] = messageOf(error).split('\n')
    throw new ModlyError('INVALID_USAGE', `${firstLine.replace('Nonexistent', 'Unknown')}.`, {
      hint: `${didYouMean(suggestions)}${helpHint}`,
    })
  }
}

function lastOf(words: Words[string]): string | boolean | undefined {
  return Array.isArray(words) ? words.at(-1) : words
}

function valueOf({ key, kind, label }: CliField, words: Words[string]): unknown {
  if (kind === 'list') return Array.isArray(words) && words.length === 0 ? undefined : words
  const word = lastOf(words)
  if (typeof word !== 'string') return word
  if (kind === 'json') return parseJsonObject(word, { field: key, label })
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
  const values = Object.fromEntries(fields.map((field) => [field.key, valueOf(field, words[field.name])]))

  const missing = fields.filter(
    ({ key, isRequired, failsAs }) =>
      isRequired && values[key] === undefined && failsAs !== 'VALIDATION_ERROR',
  )
  if (missing.length > 0) {
    throw new ModlyError('INVALID_USAGE', `Missing ${missing.map(({ label }) => label).join(' and ')}.`, {
      hint: helpHint,
    })
  }

  const input = parseInput(
    z.object(shape),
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

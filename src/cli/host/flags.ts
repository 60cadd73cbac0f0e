import * as Args from '@oclif/core/args'
import * as Flags from '@oclif/core/flags'
import type { ArgInput, FlagInput } from '@oclif/core/interfaces'
import * as z from 'zod'

import { kebabCase } from '../../core/base/text/format.js'
import { type FieldOptions, optionsOf } from '../fields.js'

export type InputShape = Record<string, z.ZodType>

/** How one input field looks on the command line. */
export interface CliField extends FieldOptions {
  key: string
  name: string
  /** As a message names it: `--target-faces` or `RUN_ID`. */
  label: string
  kind: 'boolean' | 'number' | 'string' | 'list' | 'json'
  isRequired: boolean
  description: string
  choices: string[] | undefined
}

const KINDS: Partial<Record<string, CliField['kind']>> = {
  boolean: 'boolean',
  number: 'number',
  array: 'list',
  record: 'json',
  object: 'json',
}

function cliField(key: string, schema: z.ZodType): CliField {
  let inner = schema
  let description = schema.description
  let fallback: unknown
  while (inner instanceof z.ZodOptional || inner instanceof z.ZodDefault) {
    if (inner instanceof z.ZodDefault) fallback = inner.def.defaultValue
    inner = inner.unwrap() as z.ZodType
    description ??= inner.description
  }

  const options = optionsOf(schema)
  const kind = options.readNumber ? 'number' : (KINDS[inner.def.type] ?? 'string')
  const kebab = kebabCase(key).replaceAll('_', '-')
  const name = options.flag ?? (kind === 'json' ? `${kebab}-json` : kebab)
  const item = inner instanceof z.ZodArray ? inner.element : inner
  const showsDefault = typeof fallback === 'number' || typeof fallback === 'string'
  return {
    ...options,
    key,
    name,
    kind,
    label: options.positional ? name.toUpperCase() : `--${name}`,
    isRequired: inner === schema,
    description: `${showsDefault ? `[default: ${String(fallback)}] ` : ''}${description ?? ''}`,
    choices: item instanceof z.ZodEnum ? item.options.map(String) : undefined,
  }
}

export function cliFields(shape: InputShape): CliField[] {
  return Object.entries(shape)
    .map(([key, schema]) => cliField(key, schema))
    .filter(({ cli }) => cli !== false)
}

export const GLOBAL_FIELDS = cliFields({
  json: z.boolean().optional().describe('Print the outcome as one JSON envelope.'),
  apiUrl: z.string().optional().describe("Modly's API, in place of MODLY_API_URL or the one that is found."),
})

const HELP_VALUES = { number: '<number>', json: '<json or @file>', string: '<value>', list: '<value>' }

/**
 * The fields as oclif declares them. For `parsing`, oclif is left to split words only: it would refuse a
 * repeated flag, of which the last should count, and it would report a bad value as a usage error.
 */
export function oclifInputs(
  fields: CliField[],
  purpose: 'help' | 'parsing',
): { flags: FlagInput; args: ArgInput } {
  const isHelp = purpose === 'help'
  const flags: FlagInput = {}
  const args: ArgInput = {}
  for (const field of [...fields, ...GLOBAL_FIELDS]) {
    const { name, kind, description, choices, char } = field
    const required = isHelp && field.isRequired
    const common = {
      description,
      ...(char && { char }),
      ...(GLOBAL_FIELDS.includes(field) && { helpGroup: 'GLOBAL' }),
    }
    if (field.positional) {
      const arg = Args.string({ description, required, ignoreStdin: true })
      args[name] = { ...arg, multiple: kind === 'list', ...(isHelp && choices && { options: choices }) }
    } else if (kind === 'boolean') {
      flags[name] = Flags.boolean(common)
    } else {
      const value = isHelp && choices ? { options: choices } : { helpValue: HELP_VALUES[kind] }
      const flag = Flags.string({ ...common, ...value, required })
      flags[name] = Object.assign(flag, { multiple: !isHelp || kind === 'list', multipleNonGreedy: true })
    }
  }
  return { flags, args }
}

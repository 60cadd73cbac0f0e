import * as z from 'zod'

import type { MeshFormat } from './formats.js'

/* An option is declared once. Its flag, tool argument, sheet column and place in a record all come from here. */

export interface OptionNotes {
  /** For `--help` and the reference. */
  help: string
  /** For a tool's schema, which agents pay for on every turn. */
  brief: string
  /** Reads a word as people type it, such as `20k`. Undefined leaves the word for the schema to judge. */
  read?: (word: string) => unknown
  /** What a tool takes, where that is not the stored value. It must give the stored value. */
  argument?: z.ZodType
}

const NOTES = new WeakMap<z.ZodType, OptionNotes>()

/** `schema` describes the value as it is stored, which is plain JSON. */
export function option<S extends z.ZodType>(schema: S, notes: OptionNotes): z.ZodOptional<S> {
  const optional = schema.optional()
  NOTES.set(optional, notes)
  return optional
}

export const notesOf = (schema: z.ZodType): OptionNotes => NOTES.get(schema)!

export type ValuesOf<Shape extends z.ZodRawShape> = z.output<z.ZodObject<Shape>>

/** A row of the `--for` table: the format and options that a purpose sets, unless the user does. */
export type Purpose<Options> = Options & { format: MeshFormat }

const MILLIMETRES: Record<string, number> = { mm: 1, cm: 10, m: 1000, in: 25.4 }
const NOT_A_SIZE = 'must be a size above 0, such as 80, 80mm, 8cm or 3in'
const positive = z.number().positive()

/** A plain number is in the units of the file that is written. */
export type Length = number | { millimetres: number }

/** Reads `80mm`, `8cm`, `0.08m` and `3in`. */
export function readLength(word: string): Length | undefined {
  const [, digits, unit = ''] = /^(\d*\.?\d+) ?([a-z]+)$/i.exec(word.trim()) ?? []
  const millimetres = Number(digits) * (MILLIMETRES[unit.toLowerCase()] ?? NaN)
  // Rounded, so that 3in and 76.2mm are the same request.
  return millimetres > 0 ? { millimetres: Number(millimetres.toPrecision(12)) } : undefined
}

const lengthAsText = z.string().transform((word, { issues }) => {
  const length = Number(word) > 0 ? Number(word) : readLength(word)
  if (length === undefined) issues.push({ code: 'custom', message: NOT_A_SIZE, input: word })
  return length
})

export function lengthOption(notes: Pick<OptionNotes, 'help' | 'brief'>) {
  return option(z.union([positive, z.object({ millimetres: positive })], { error: NOT_A_SIZE }), {
    ...notes,
    read: readLength,
    argument: z.union([positive, lengthAsText], { error: NOT_A_SIZE }),
  })
}

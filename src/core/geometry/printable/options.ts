import * as z from 'zod'

import type { Finishing, Prospect } from '../finishing.js'
import { option, type Purpose, type ValuesOf } from '../option.js'

export const printOptions = {
  printable: option(z.boolean(), {
    help: 'Make closed solids with no specks, voids or overlaps, standing on the ground.',
    brief: 'Make closed solids.',
  }),
}
type PrintOptions = ValuesOf<typeof printOptions>

export const PRINT_PURPOSES = {
  print: { format: '3mf', printable: true },
} satisfies Record<string, Purpose<PrintOptions>>

/** The options that others need, unless the user has set them. */
export function impliedByPrint(_options: PrintOptions): PrintOptions {
  return {}
}

export function checkPrint(_finishing: Finishing, _prospect: Prospect): void {}

export const PRINTABLE_STEPS = [
  'welded',
  'untangled',
  'oriented',
  'filled',
  'rebuilt',
  'united',
  'removed_voids',
  'removed_specks',
] as const
export type PrintableStep = (typeof PRINTABLE_STEPS)[number]

const printableReport = z.object({
  steps: z.array(z.enum(PRINTABLE_STEPS)),
  /** 95% of the visible surface moved by no more than this percentage of the diagonal. */
  movedPercent: z.number(),
})
export type PrintableReport = z.output<typeof printableReport>

export const printReport = { printable: printableReport.optional() }

/** What `mesh inspect` says of a surface, and the codes of the problems that it finds. */
export const printFacts = {
  surfaceArea: z.number(),
  volume: z.number().nullable(),
  watertight: z.boolean(),
  components: z.int(),
}
export const PRINT_PROBLEMS = ['OPEN_EDGES', 'NON_MANIFOLD', 'INSIDE_OUT', 'INNER_VOIDS', 'FLOATERS'] as const

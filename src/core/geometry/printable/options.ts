import * as z from 'zod'

import { invalid } from '../../base/errors.js'
import type { Finishing, Prospect } from '../finishing.js'
import { lengthOption, option, type Purpose, type ValuesOf } from '../option.js'

/** Two lines of a 0.4 mm nozzle. */
export const DEFAULT_WALL = 0.8
const WALLS = { thinnest: 0.05, thickest: 50 }
/** The slicers' painting has codes for no more. */
const MOST_FILAMENTS = 16

const NOT_FILAMENTS = `must be a number from 1 to ${MOST_FILAMENTS}, or colours such as "#fff,#111,#e50"`
const HEX = String.raw`\s*#?(?:[\da-f]{3}){1,2}\s*`
const filaments = z.union(
  [
    z.int().min(1, NOT_FILAMENTS).max(MOST_FILAMENTS, NOT_FILAMENTS),
    z.string().refine((word) => new RegExp(`^${HEX}(,${HEX}){0,${MOST_FILAMENTS - 1}}$`, 'i').test(word), {
      error: NOT_FILAMENTS,
    }),
  ],
  { error: NOT_FILAMENTS },
)

export const printOptions = {
  printable: option(z.boolean(), {
    help: 'Make a solid that slices and stands: closed, thick enough, with no parts in the air, level, and with a first layer.',
    brief: 'Make a solid that slices and stands.',
  }),
  wall: lengthOption({
    help: `The thinnest wall or strut of a print, by default ${DEFAULT_WALL}mm. Only what is thinner grows. A plain number is millimetres. Implies --printable.`,
    brief: 'Thinnest wall, in mm.',
  }),
  base: option(z.boolean(), {
    help: 'Stand the print on a round base, which counts in --height. Implies --printable.',
    brief: 'Add a round base.',
  }),
  noBase: option(z.boolean(), {
    help: 'With --for print, add no base even if the print would topple.',
    brief: '',
  }),
  colors: option(filaments, {
    help: `Paint a 3MF for this many filaments, at most ${MOST_FILAMENTS}, or for your own in slot order, such as "#fff,#111,#e50".`,
    brief: 'Filaments of a 3MF: 4, or "#fff,#111".',
    read: (word) => (/^\d{1,2}$/.test(word.trim()) ? Number(word) : undefined),
  }),
}
type PrintOptions = ValuesOf<typeof printOptions>

export const wallOf = ({ wall = DEFAULT_WALL }: PrintOptions) =>
  typeof wall === 'number' ? wall : wall.millimetres

export type BaseRule = 'always' | 'if it topples' | 'never'

export function baseRuleOf({ base, noBase, for: purpose }: Finishing): BaseRule {
  if (base) return 'always'
  return purpose === 'print' && !noBase ? 'if it topples' : 'never'
}

export const PRINT_PURPOSES = {
  print: { format: '3mf', printable: true },
} satisfies Record<string, Purpose<PrintOptions>>

/** The options that others need, unless the user has set them. */
export function impliedByPrint({ wall, base }: PrintOptions): PrintOptions {
  return { printable: wall !== undefined || base }
}

export function checkPrint(finishing: Finishing, { format }: Prospect): void {
  if (finishing.colors !== undefined && format !== '3mf') {
    throw invalid(`Only a 3MF can be painted for filaments, and this would be ${format.toUpperCase()}.`, {
      field: 'colors',
      reason: 'needs_3mf',
      hint: 'Name a .3mf file, give --format 3mf, or leave out --colors.',
    })
  }
  if (finishing.base && finishing.noBase)
    throw invalid('--base and --no-base ask for opposite things.', {
      field: 'base',
      reason: 'conflicting_flags',
      hint: 'Give one of them.',
    })
  const wall = wallOf(finishing)
  if (wall < WALLS.thinnest || wall > WALLS.thickest) {
    throw invalid(`A wall of ${wall} mm cannot be made.`, {
      field: 'wall',
      reason: 'out_of_range',
      hint: `Give one from ${WALLS.thinnest}mm to ${WALLS.thickest}mm. Two lines of a 0.4 mm nozzle are 0.8mm.`,
    })
  }
}

export const PRINTABLE_STEPS = [
  'welded',
  'untangled',
  'oriented',
  'filled',
  'rebuilt',
  'united',
  'removed_voids',
  'removed_inner_shells',
  'filled_double_wall',
  'removed_specks',
  'levelled',
  'thickened',
  'joined',
  'cut',
  'added_foot',
  'added_base',
] as const
export type PrintableStep = (typeof PRINTABLE_STEPS)[number]

const printableReport = z.object({
  steps: z.array(z.enum(PRINTABLE_STEPS)),
  /** 95% of the visible surface moved by no more than this percentage of the diagonal. */
  movedPercent: z.number(),
  /** A file that was made before this was judged has none. */
  stands: z.boolean().optional(),
  /** The thickness of the base that was added. */
  baseMillimetres: z.number().optional(),
})
export type PrintableReport = z.output<typeof printableReport>

export const printReport = {
  printable: printableReport.optional(),
  /** The filaments, in slot order. */
  colors: z.array(z.string()).optional(),
}

/** What `mesh inspect` says of a surface, and the codes of the problems that it finds. */
export const printFacts = {
  surfaceArea: z.number(),
  volume: z.number().nullable(),
  watertight: z.boolean(),
  components: z.int(),
}
export const PRINT_PROBLEMS = [
  'OPEN_EDGES',
  'NON_MANIFOLD',
  'INSIDE_OUT',
  'INNER_VOIDS',
  'FLOATERS',
  'THIN_WALLS',
  'PARTS_IN_AIR',
  'WILL_TOPPLE',
] as const

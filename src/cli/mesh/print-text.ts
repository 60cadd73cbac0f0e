import type { Report } from '../../core/geometry/finishing.js'
import type { Inspection } from '../../core/geometry/inspection.js'
import {
  PRINT_PROBLEMS,
  type PrintableReport,
  type PrintableStep,
} from '../../core/geometry/printable/options.js'

const STEP_TEXTS: Record<PrintableStep, string> = {
  welded: 'welded cracks and doubles',
  untangled: 'parted shared edges',
  oriented: 'turned faces outwards',
  filled: 'filled holes',
  rebuilt: 'rebuilt the surface from its volume',
  united: 'united overlapping shells',
  removed_voids: 'filled inner voids',
  removed_inner_shells: 'removed shells that lay inside',
  filled_double_wall: 'filled a hollow double wall',
  removed_specks: 'removed specks',
  levelled: 'set it on its feet',
  thickened: 'thickened thin walls',
  joined: 'joined parts in mid-air',
  cut: 'cut a flat first layer',
  added_foot: 'widened the point that it rests on',
  added_base: 'added a base',
}

function renderPrintable({ steps, movedPercent }: PrintableReport): string {
  const done = steps.map((step) => STEP_TEXTS[step]).join(', ') || 'it was a sound solid already'
  const moved =
    movedPercent > 0 ? ` 95% of the visible surface stayed within ${movedPercent}% of the diagonal.` : ''
  return `Printable: ${done}.${moved}`
}

export function renderPrintReport({ printable, colors }: Report): string[] {
  const slots = colors?.map((color, at) => `${at + 1} ${color}`).join(', ')
  return [...(printable ? [renderPrintable(printable)] : []), ...(slots ? [`Filaments: ${slots}.`] : [])]
}

/** The line under `mesh inspect`'s problems. */
export function advisePrint({ problems }: Inspection): string | undefined {
  const isUnprintable = PRINT_PROBLEMS.some((code) => problems.some((problem) => problem.code === code))
  if (problems.some(({ code }) => code === 'WILL_TOPPLE'))
    return '`modly mesh convert --for print` mends that.'
  return isUnprintable ? '`modly mesh convert --printable` mends that.' : undefined
}

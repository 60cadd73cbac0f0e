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
  removed_specks: 'removed specks',
}

function renderPrintable({ steps, movedPercent }: PrintableReport): string {
  const done = steps.map((step) => STEP_TEXTS[step]).join(', ') || 'it was a sound solid already'
  const moved =
    movedPercent > 0 ? ` 95% of the visible surface stayed within ${movedPercent}% of the diagonal.` : ''
  return `Printable: ${done}.${moved}`
}

export function renderPrintReport({ printable }: Report): string[] {
  return printable ? [renderPrintable(printable)] : []
}

/** The line under `mesh inspect`'s problems. */
export function advisePrint({ problems }: Inspection): string | undefined {
  const isUnprintable = PRINT_PROBLEMS.some((code) => problems.some((problem) => problem.code === code))
  return isUnprintable ? '`modly mesh convert --printable` mends that.' : undefined
}

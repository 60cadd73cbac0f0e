import type { Report } from '../../core/geometry/finishing.js'
import type { Inspection } from '../../core/geometry/inspection.js'
import type { FitReport } from '../../core/geometry/paint/options.js'

const describeFit = ({ match, up, yaw, pitch }: FitReport) =>
  `${Math.round(match * 100)}% from yaw ${yaw}, pitch ${pitch}, with ${up} up`

export function renderPaintReport({ fit, paint }: Report): string[] {
  return [
    fit && `Matches its picture by ${describeFit(fit)}.`,
    paint && `Painted: ${paint.seenPercent}% of the surface was seen, and the rest is a guess.`,
  ].filter((line) => line !== undefined)
}

/** Rows for `mesh inspect`'s table. */
export function renderPaintFacts({ fit }: Inspection): Record<string, string | undefined> {
  return { 'Picture match': fit && describeFit(fit) }
}

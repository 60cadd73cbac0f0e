import type { Report } from '../../core/geometry/finishing.js'
import type { Inspection } from '../../core/geometry/inspection.js'

export function renderPaintReport(_report: Report): string[] {
  return []
}

/** Rows for `mesh inspect`'s table. */
export function renderPaintFacts(_inspection: Inspection): Record<string, string | undefined> {
  return {}
}

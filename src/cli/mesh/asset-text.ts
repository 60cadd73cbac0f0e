import type { Report } from '../../core/geometry/finishing.js'
import type { Inspection } from '../../core/geometry/inspection.js'

export function renderAssetReport(_report: Report): string[] {
  return []
}

/** Rows for `mesh inspect`'s table. */
export function renderAssetFacts(_inspection: Inspection): Record<string, string | undefined> {
  return {}
}

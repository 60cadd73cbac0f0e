import { type MakeResult, reportOn } from '../make/result.js'
import type { MakeRecord } from './record.js'

/** Up to this many results are all given. Of more, only failures are. */
const SMALL_BATCH = 10
const MOST_FAILURES = 25

/** A report that stays short however large the batch is. */
export function briefOf(all: MakeResult[]): Pick<MakeRecord, 'results' | 'summary'> {
  const { summary } = reportOn(all)
  const isSmall = all.length <= SMALL_BATCH
  const shown = isSmall ? all : all.filter(({ error }) => error).slice(0, MOST_FAILURES)
  return {
    results: shown.map(({ error, ...result }) => ({
      ...result,
      error: error && { ...error.toJSON(), ...(!isSmall && { details: undefined }) },
    })),
    summary: { ...summary, planned: all.length - summary.done - summary.skipped - summary.failed },
  }
}

import { basename } from 'node:path'

import type { Warning } from '../../base/context.js'
import { count } from '../../base/text/format.js'
import { type MakeResult, reportOn } from '../make/result.js'
import type { StoredReport } from './report.js'

/** Up to this many results are all given. Of more, only failures are. */
const SMALL_BATCH = 10
const MOST_FAILURES = 25
const MOST_FILES = 10
const MOST_NAMES = 10

/** A report that stays short however large the batch is. */
export function briefOf(all: MakeResult[]): Pick<StoredReport, 'results' | 'summary'> {
  const { summary } = reportOn(all)
  const isSmall = all.length <= SMALL_BATCH
  const withStatus = (wanted: MakeResult['status']) => all.filter(({ status }) => status === wanted)
  const shown = isSmall
    ? all
    : [
        ...withStatus('planned').slice(0, 1),
        ...withStatus('done').slice(-MOST_FILES),
        ...withStatus('failed').slice(0, MOST_FAILURES),
      ]
  return {
    results: shown.map(({ error, ...result }) => ({
      ...result,
      error: error && { ...error.toJSON(), ...(!isSmall && { details: undefined }) },
    })),
    summary: { ...summary, planned: all.length - summary.done - summary.skipped - summary.failed },
  }
}

/** A large batch shows only its failures. Its other results are kept for the list of what was made. */
export function shownResults({ results, summary }: StoredReport): StoredReport['results'] {
  const total = summary.done + summary.skipped + summary.failed + summary.planned
  return total <= SMALL_BATCH ? results : results.filter(({ error }) => error)
}

/** A large batch lists no result that went through, so this tells how many have each warning, and names some. */
export function warningsOfUnlisted(all: readonly MakeResult[]): Warning[] {
  const namesByCode = new Map<string, string[]>()
  for (const { out, warnings = [] } of all.length > SMALL_BATCH ? all : []) {
    for (const code of new Set(warnings.map((warning) => warning.code))) {
      const names = namesByCode.get(code) ?? []
      namesByCode.set(code, names)
      names.push(basename(out))
    }
  }
  return [...namesByCode].map(([code, names]) => ({
    code,
    message: `${count(names.length, 'result has', 'results have')} this warning: ${names.slice(0, MOST_NAMES).join(', ')}${names.length > MOST_NAMES ? ' and more' : ''}.`,
  }))
}

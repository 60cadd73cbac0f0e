import type { Context } from '../../base/context.js'
import type { Call } from '../../base/hint.js'
import { exists } from '../../base/system/files.js'
import { errorLine, truncate } from '../../base/text/format.js'
import { isObject, type JsonObject } from '../../base/text/json.js'
import { currentRecords } from '../../runs/history.js'
import type { RunRecord } from '../../runs/record.js'
import { errorOf, reportOf, type StoredReport } from './report.js'
import { stateOfMake } from './wait.js'

const LONGEST_TEXT = 300

/** One file that a make wrote, or an input that it has not got to a file. */
export interface MadeEntry {
  /** When the make ended, or began if it has not. */
  at: string
  status: 'done' | 'failed' | 'running' | 'cancelled'
  input: string
  out: string
  model?: string | undefined
  take?: number | undefined
  /** The make's further nodes, params and views, as they were given. */
  options?: JsonObject | undefined
  /** The file is no longer there. Its take may still be kept. */
  isGone?: true
  cause?: string | undefined
  fix?: string | undefined
  calls?: Call[] | undefined
  /** Only while it can be waited for or cancelled. */
  makeId?: string
}

function entryOf(record: RunRecord, result: StoredReport['results'][number]): MadeEntry | undefined {
  const { input, out, model, take } = result
  // What a make left undone shares its fate. A dry run is done with everything still planned.
  const status = result.status === 'planned' ? stateOfMake(record) : result.status
  if (status === 'skipped' || (status === 'done' && result.status !== 'done')) return undefined
  const error = result.error ?? (status === 'failed' ? errorOf(record) : undefined)
  const { explanation } = isObject(error?.details?.diagnosis) ? error.details.diagnosis : {}
  const cause =
    error && errorLine(error.message) + (typeof explanation === 'string' ? ` (${explanation})` : '')
  return {
    at: record.finishedAt ?? record.createdAt,
    status,
    input,
    out,
    model: model ?? undefined,
    take: take ?? undefined,
    cause: cause && truncate(cause, LONGEST_TEXT),
    fix: error?.hint,
    calls: error?.calls,
    ...(status === 'running' && { makeId: record.id }),
  }
}

/** The recent files and failures, newest first. Each file is listed once, and no failure that was mended since. */
export async function listMade(context: Context, limit: number): Promise<MadeEntry[]> {
  const entries: MadeEntry[] = []
  const made = new Set<string>()
  const unmade = new Set<string>()
  for await (const record of currentRecords(context, 'makes')) {
    const { results, sameAs, options } = reportOf(record)
    for (const result of sameAs ? [] : results.reverse()) {
      const entry = entryOf(record, result)
      const seen = entry?.status === 'done' ? made : unmade
      if (!entry || made.has(entry.out) || seen.has(entry.out)) continue
      seen.add(entry.out)
      const isGone = seen === made && !(await exists(entry.out))
      entries.push({ ...entry, options, ...(isGone && { isGone }) })
      if (entries.length >= limit) return entries
    }
  }
  return entries
}

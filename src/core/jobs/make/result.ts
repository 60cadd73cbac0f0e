import { basename } from 'node:path'

import type { Warning } from '../../base/context.js'
import { ModlyError } from '../../base/errors.js'
import { hint } from '../../base/hint.js'
import { isAbsolutePath } from '../../base/system/paths.js'
import { count } from '../../base/text/format.js'
import type { SavedMesh } from '../../geometry/finishing.js'
import { causeKeyOf } from '../../steps/batch.js'
import { causeOf } from '../../steps/step-runs.js'

export interface MakeResult extends Partial<Omit<SavedMesh, 'companions'>> {
  /** The path or the prompt. */
  input: string
  /** Its row of the sheet. */
  row?: number | undefined
  /** What the main file holds. */
  kind: string
  /** For a result of the kind `mesh` that is no surface: `splat`, `points` or `foreign`. */
  content?: unknown
  status: 'done' | 'skipped' | 'failed' | 'planned'
  out: string
  /** Every file of the result, `out` first. */
  outs: string[]
  /** The first node, or null for a mesh that was only finished. */
  model: string | null
  /** Null if its nodes always give the same result. */
  take: number | null
  seed: number | null
  /** The take that has been chosen since this file was made. */
  chosenTake?: number | undefined
  /** The codes of the checks that the mesh failed. Absent if it was not checked. */
  failedChecks?: string[] | undefined
  runIds: string[]
  /** Whether an earlier result took the place of a run. */
  reused: boolean
  preview?: string | undefined
  /** The picture of all its input's takes. */
  takesPicture?: string | undefined
  warnings?: Warning[] | undefined
  error?: ModlyError | undefined
}

export interface MakeReport {
  results: MakeResult[]
  summary: { done: number; skipped: number; failed: number; planned: number }
  /** The picture of takes, if there is just one. */
  preview?: string | undefined
  /** The page that --gallery wrote. */
  gallery?: string | undefined
}

/** A file's name, or a prompt. */
export const labelOf = (input: string) => (isAbsolutePath(input) ? basename(input) : input)

export const isSaved = ({ status }: MakeResult) => status === 'done' || status === 'skipped'

export function reportOn(results: MakeResult[]): MakeReport {
  const summary = { done: 0, skipped: 0, failed: 0, planned: 0 }
  for (const { status } of results) summary[status]++
  const pictures = new Set(results.flatMap(({ takesPicture }) => takesPicture ?? []))
  return { results, summary, ...(pictures.size === 1 && { preview: [...pictures][0] }) }
}

const errorsIn = ({ results }: MakeReport) => results.flatMap(({ error }) => error ?? [])

/** The error for a command that stops at its checks. It has the code of the first problem. */
export function refusalOf(report: MakeReport, first: ModlyError): ModlyError {
  const { length } = errorsIn(report)
  const more =
    length > 1 ? ` ${count(length - 1, 'other input has', 'other inputs have')} a problem too.` : ''
  const advice = report.results.length > 1 ? hint`${first} Nothing was started.` : first
  return new ModlyError(first.kind, first.message + more, {
    hint: advice,
    details: first.details,
    data: report,
  })
}

/** A diagnosis is long, so only the first result with each cause keeps it. */
export function tellCausesOnce(results: readonly MakeResult[]): void {
  const told = new Set<string>()
  for (const result of results) {
    const { error } = result
    if (!error?.details?.diagnosis) continue
    if (told.has(causeKeyOf(error)))
      result.error = error.with({ details: { diagnosis: undefined, causeId: causeOf(error) } })
    told.add(causeKeyOf(error))
  }
}

/** The error for a command that ran and in which a job failed, if one did. */
export function failureIn(report: MakeReport, stoppedBy: ModlyError | undefined): ModlyError | undefined {
  const errors = errorsIn(report)
  const [first] = errors
  if (!first) return undefined
  // The exit code is 1 whatever went wrong, so only these causes can lend their code to the whole command.
  const kind =
    (['RUN_CANCELLED', 'STORAGE_FAILED'] as const).find((shared) =>
      errors.every((error) => error.kind === shared),
    ) ?? 'RUN_FAILED'
  const { results, summary } = report
  if (results.length === 1)
    return new ModlyError(kind, first.message, { hint: first, details: first.details, data: report })
  const tally = `${errors.length} of ${results.length} inputs failed`
  const isStopped = stoppedBy !== undefined && summary.planned > 0
  const stop = `, and the batch stopped with ${summary.planned} to do, since they would fail in the same way`
  return new ModlyError(kind, `${tally}${isStopped ? stop : ''}.`, {
    hint: 'Mend what is named for each, then run the same command again. It skips what is finished and retries the rest.',
    details: isStopped ? { reason: 'batch_stopped' } : undefined,
    data: report,
  })
}

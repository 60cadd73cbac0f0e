import { basename } from 'node:path'

import type { Warning } from '../../base/context.js'
import { ModlyError } from '../../base/errors.js'
import { isAbsolutePath } from '../../base/system/paths.js'
import { count } from '../../base/text/format.js'
import type { SavedMesh } from '../../geometry/finishing.js'

export interface MakeResult extends Partial<Omit<SavedMesh, 'companions'>> {
  /** The path or the prompt. */
  input: string
  /** The same as `input`, where that is a picture. */
  image?: string
  /** What the main file holds. */
  kind: string
  /** For a result of the kind `mesh` that is no surface: `splat`, `points` or `foreign`. */
  content?: unknown
  status: 'done' | 'skipped' | 'failed' | 'planned'
  out: string
  /** Every file of the result, `out` first. */
  outs: string[]
  runIds: string[]
  /** Whether the result of an earlier command took the place of a run. */
  reused: boolean
  preview?: string | undefined
  warnings?: Warning[]
  error?: ModlyError | undefined
}

export interface MakeReport {
  results: MakeResult[]
  summary: { done: number; skipped: number; failed: number }
  /** The page that --gallery wrote. */
  gallery?: string
}

/** A file's name, or a prompt. */
export const labelOf = (input: string) => (isAbsolutePath(input) ? basename(input) : input)

export function reportOn(results: MakeResult[]): MakeReport {
  const total = (status: MakeResult['status']) => results.filter((result) => result.status === status).length
  return { results, summary: { done: total('done'), skipped: total('skipped'), failed: total('failed') } }
}

const errorsIn = ({ results }: MakeReport) => results.flatMap(({ error }) => error ?? [])

/** The error for a command that stops at its checks. It has the code of the first problem. */
export function refusalOf(report: MakeReport, first: ModlyError): ModlyError {
  const { length } = errorsIn(report)
  const more =
    length > 1 ? ` ${count(length - 1, 'other input has', 'other inputs have')} a problem too.` : ''
  const hint = report.results.length > 1 ? `${first.hint} Nothing was started.` : first.hint
  return new ModlyError(first.kind, first.message + more, { hint, details: first.details, data: report })
}

/** The error for a command that ran and in which a job failed, if one did. */
export function failureIn(report: MakeReport): ModlyError | undefined {
  const errors = errorsIn(report)
  const [first] = errors
  if (!first) return undefined
  // The exit code is 1 whatever went wrong, so only these causes can lend their code to the whole command.
  const kind =
    (['RUN_CANCELLED', 'STORAGE_FAILED'] as const).find((shared) =>
      errors.every((error) => error.kind === shared),
    ) ?? 'RUN_FAILED'
  if (report.results.length === 1) {
    return new ModlyError(kind, first.message, { hint: first.hint, details: first.details, data: report })
  }
  return new ModlyError(kind, `${errors.length} of ${report.results.length} inputs failed.`, {
    hint: 'Mend what is named for each, then run the same command again. It skips what is finished and retries the rest.',
    data: report,
  })
}

import { ModlyError } from '../../base/errors.js'
import { count } from '../../base/text/format.js'

export interface MakeResult {
  image: string
  status: 'done' | 'skipped' | 'failed' | 'planned'
  out: string
  runIds: string[]
  triangles?: number | undefined
  bytes?: number | undefined
  preview?: string | undefined
  error?: ModlyError | undefined
}

export interface MakeReport {
  results: MakeResult[]
  summary: { done: number; skipped: number; failed: number }
}

export function reportOn(results: MakeResult[]): MakeReport {
  const total = (status: MakeResult['status']) => results.filter((result) => result.status === status).length
  return { results, summary: { done: total('done'), skipped: total('skipped'), failed: total('failed') } }
}

const errorsIn = ({ results }: MakeReport) => results.flatMap(({ error }) => error ?? [])

/** The error for a command that stops at its checks. It has the code of the first problem. */
export function refusalOf(report: MakeReport, first: ModlyError): ModlyError {
  const { length } = errorsIn(report)
  const more =
    length > 1 ? ` ${count(length - 1, 'other picture has', 'other pictures have')} a problem too.` : ''
  const hint = report.results.length > 1 ? `${first.hint} Nothing was started.` : first.hint
  return new ModlyError(first.kind, first.message + more, { hint, details: first.details, data: report })
}

/** The error for a command that ran and in which a picture failed, if one did. */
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
  return new ModlyError(kind, `${errors.length} of ${report.results.length} pictures failed.`, {
    hint: 'Mend what is named for each, then run the same command again. It skips what is finished and retries the rest.',
    data: report,
  })
}

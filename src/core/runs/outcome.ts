import { ModlyError } from '../base/errors.js'
import { type Hint, hint } from '../base/hint.js'
import { errorLine, truncate } from '../base/text/format.js'
import { errorTextOf, type Run, stateOf } from './run.js'

const LONGEST_MESSAGE = 500

/** What to do about a failed run. */
export function adviceOn({ runId, status, diagnosis, hint: own, calls }: Run): Hint {
  if (diagnosis) return { hint: diagnosis.fix, calls: diagnosis.calls }
  if (own) return { hint: own, calls }
  if (status === 'interrupted') return { hint: 'Start it again.' }
  return hint`Run ${{ command: 'diagnose', flags: { run: runId } }}.`
}

/** The error that stands for a run that failed or was cancelled, or undefined for any other run. */
export function failureOf(run: Run): ModlyError | undefined {
  const { runId, status, diagnosis } = run
  // Its fix is the hint, and its evidence is in the run's error.
  const details = {
    runId,
    status,
    diagnosis: diagnosis && { id: diagnosis.id, explanation: diagnosis.explanation },
  }
  if (stateOf(run) === 'cancelled')
    return new ModlyError('RUN_CANCELLED', `Run ${runId} was cancelled.`, { details })
  if (stateOf(run) !== 'failed') return undefined
  return new ModlyError(
    'RUN_FAILED',
    truncate(errorLine(errorTextOf(run) ?? `Run ${runId} failed.`), LONGEST_MESSAGE),
    {
      hint: adviceOn(run),
      details,
    },
  )
}

/** What `--exit-status` does: a failed or cancelled run fails the command, which keeps its data. */
export function applyExitStatus<Data extends object>(exitStatus: boolean, run: Run, data: Data): Data {
  const failure = exitStatus ? failureOf(run) : undefined
  if (failure) throw failure.with({ data })
  return data
}

/** A job that was waited for and failed is always an error, whose message is the job's whole error. */
export function refuseFailedJob(run: Run, data: object): void {
  const failure = failureOf(run)
  if (failure?.kind !== 'RUN_FAILED') return
  const { message, details } = failure
  throw new ModlyError('JOB_FAILED', errorTextOf(run) ?? message, { hint: failure, details, data })
}

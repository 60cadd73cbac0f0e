import type { Context, Progress } from '../base/context.js'
import { isError, toModlyError } from '../base/errors.js'
import { hint } from '../base/hint.js'
import { poll, type Polling, type WaitOptions } from '../base/poll.js'
import { watchRecords } from './changes.js'
import { lookAtRun, recordOf } from './observe.js'
import { asJob } from './present.js'
import type { RunRecord } from './record.js'
import { callTo, nextActionAfterWait } from './recovery.js'
import { isTerminal, type Run, type RunRef } from './run.js'
import { requireRoomToRecord } from './store.js'

/** A record does not change when its run moves up the queue or its worker dies, so it is also read this often. */
const REREAD_MS = 500

export function queuePlaceOf({ queuePosition, queuedBehind }: Run): string | undefined {
  if (queuePosition === undefined) return undefined
  return `number ${queuePosition} in the queue${queuedBehind ? `, behind run ${queuedBehind}` : ''}`
}

function progressOf(run: Run, { kind }: RunRef): Progress {
  const { status, step, progress } = run
  const place = queuePlaceOf(run)
  if (place) return { message: `${status}: ${place}`, percent: 0 }
  // The step of a make is the progress of one of its runs.
  const prefix = kind === 'make' ? '' : `${status}: `
  return {
    message: typeof step === 'string' && step && !isTerminal({ status }) ? `${prefix}${step}` : status,
    percent: typeof progress === 'number' ? progress : undefined,
  }
}

/** No queue moves while nothing can be stored, so a wait for a run in one would never end. */
async function requireMovingQueue(context: Context, { state, runId }: RunRecord): Promise<void> {
  if (state !== 'queued' && state !== 'starting') return
  await requireRoomToRecord(context).catch((error: unknown) => {
    throw toModlyError(error).with({
      hint: `Run ${runId} cannot start until ${context.settings.stateDir} is writable and has room. Free some space, and repeat the command. The run keeps its place.`,
    })
  })
}

/**
 * Follows a run to its end, or `until` its record is as wanted, and reports each change. While a worker watches the
 * run, this sends no request and wakes when the record is written.
 * Neither a timeout nor Ctrl-C stops the run.
 */
export async function waitForRun(
  context: Context,
  ref: RunRef,
  { intervalMs, timeoutMs, until }: WaitOptions & { until?: (record: RunRecord) => boolean },
): Promise<{ run: Run; polling: Polling }> {
  const record = await recordOf(context, ref)
  const changes = record && intervalMs === undefined ? watchRecords(context, record.id) : undefined
  let isKeptCurrent = false
  let isAsWanted = false
  const { value, polling } = await poll<Run>(context, {
    intervalMs,
    timeoutMs,
    read: async (reading) => {
      isKeptCurrent = false
      const seen = await lookAtRun(reading, ref)
      isKeptCurrent = seen.isKeptCurrent
      isAsWanted = seen.record !== undefined && until?.(seen.record) === true
      if (seen.record) await requireMovingQueue(context, seen.record)
      context.progress(progressOf(seen.run, ref))
      return seen.run
    },
    pause:
      changes && ((ms, remainingMs) => changes.next(isKeptCurrent ? Math.min(REREAD_MS, remainingMs) : ms)),
    isFinished: (run) => isAsWanted || isTerminal(run),
    isRetryable: (error, hasAnswered) => {
      if (!isError(error, 'BACKEND_UNAVAILABLE', 'TIMEOUT', 'HTTP_<status>', 'INVALID_CONTENT_TYPE'))
        return false
      // With no sign that the run exists, a Modly that is down from the start is more likely a wrong address.
      if (!record && !hasAnswered && error.details?.check === '/health') return false
      context.progress({ message: `still waiting: ${error.message}` })
      return true
    },
    unfinished: (last) => ({
      subject: ref.kind === 'make' ? ref.runId : `Run ${ref.runId}`,
      hint: hint`Do not create it again. Carry on with ${callTo('wait', ref)}, or stop it with ${callTo('cancel', ref)}.`,
      details: {
        ...(ref.kind === 'make'
          ? { makeId: ref.runId }
          : { lastObservedRun: (last && ref.kind === 'job' ? asJob(last) : last) ?? null }),
        nextAction: nextActionAfterWait(ref),
      },
    }),
  }).finally(changes?.close)
  return { run: value, polling }
}

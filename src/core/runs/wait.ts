import type { Context, Progress } from '../base/context.js'
import { isError } from '../base/errors.js'
import { poll, type Polling, type WaitOptions } from '../base/poll.js'
import { observeRun, recordOf } from './observe.js'
import { asJob } from './present.js'
import { commandFor, nextAction } from './recovery.js'
import { isTerminal, type Run, type RunRef } from './run.js'

export function queuePlaceOf({ queuePosition, queuedBehind }: Run): string | undefined {
  if (queuePosition === undefined) return undefined
  return `number ${queuePosition} in the queue${queuedBehind ? `, behind run ${queuedBehind}` : ''}`
}

function progressOf(run: Run): Progress {
  const { status, step, progress } = run
  const place = queuePlaceOf(run)
  if (place) return { message: `${status}: ${place}`, percent: 0 }
  return {
    message: typeof step === 'string' && step && !isTerminal({ status }) ? `${status}: ${step}` : status,
    percent: typeof progress === 'number' ? progress : undefined,
  }
}

/** Polls a run to its end, and reports each change. Neither a timeout nor Ctrl-C stops the run. */
export async function waitForRun(
  context: Context,
  ref: RunRef,
  { intervalMs, timeoutMs }: WaitOptions,
): Promise<{ run: Run; polling: Polling }> {
  const isRecorded = (await recordOf(context, ref)) !== undefined
  const { value, polling } = await poll<Run>(context, {
    intervalMs,
    timeoutMs,
    read: async (reading) => {
      const run = await observeRun(reading, ref)
      context.progress(progressOf(run))
      return run
    },
    isFinished: isTerminal,
    isRetryable: (error, hasAnswered) => {
      if (!isError(error, 'BACKEND_UNAVAILABLE', 'TIMEOUT', 'HTTP_<status>', 'INVALID_CONTENT_TYPE'))
        return false
      // With no sign that the run exists, a Modly that is down from the start is more likely a wrong address.
      if (!isRecorded && !hasAnswered && error.details?.check === '/health') return false
      context.progress({ message: `still waiting: ${error.message}` })
      return true
    },
    unfinished: (last) => ({
      subject: `Run ${ref.runId}`,
      hint:
        context.surface === 'mcp'
          ? `Call modly.${ref.kind}.wait again with the same runId. Do not create the run again.`
          : `Carry on with \`${commandFor('wait', ref)}\`, or stop it with \`${commandFor('cancel', ref)}\`.`,
      details: {
        lastObservedRun: (last && ref.kind === 'job' ? asJob(last) : last) ?? null,
        nextAction: nextAction(ref),
      },
    }),
  })
  return { run: value, polling }
}

import type { Context, Progress } from '../base/context.js'
import { isError, ModlyError } from '../base/errors.js'
import { backendUnavailable, probeHealth } from '../modly/health.js'
import type { Node } from '../nodes/node.js'
import { cancelRun } from '../runs/cancel.js'
import { type Run, type RunRef, stateOf } from '../runs/run.js'
import { findRecord } from '../runs/store.js'
import { waitForRun } from '../runs/wait.js'
import { describeDuration, SILENCE_MS, type TimeLimits } from './time-limits.js'

const CHECK_MS = 10_000
/** How many checks in a row Modly may fail. One that holds its port may only be busy, so it gets longer. */
const CHECKS_ALLOWED = { nothing_listening: 6, not_modly: 6, no_answer: 40 }

function overTime({ id }: Node, { runId }: RunRef, limits: TimeLimits): ModlyError {
  const why = limits.askedMs === undefined ? ', far longer than its other runs' : ''
  return new ModlyError('RUN_FAILED', `${id} was cancelled after ${describeDuration(limits.of(id))}${why}.`, {
    hint: 'If it needs longer, raise --time-limit. If it hangs, `modly backend logs` shows where.',
    details: { runId, reason: 'time_limit' },
  })
}

/** Passes a run's progress on, and tells how long it has been the same. */
function watchProgress(context: Context) {
  const watch = {
    last: '',
    changedAt: Date.now(),
    note: '',
    report: ({ message, percent }: Progress) => {
      const now = `${percent} ${message}`
      if (now !== watch.last) Object.assign(watch, { last: now, changedAt: Date.now(), note: '' })
      context.progress({ message: message + watch.note, percent })
    },
  }
  return watch
}

/** Waits for a run to end. It gives up if Modly stays away, and cancels a run that outlasts its limit. */
export async function waitForStep(
  context: Context,
  node: Node,
  ref: RunRef,
  limits: TimeLimits,
): Promise<Run> {
  const watch = watchProgress(context)
  let failedChecks = 0
  let checkedAt = Date.now()
  for (;;) {
    // Time in the queue does not count.
    const startedAt = Date.parse((await findRecord(context, ref.runId))?.startedAt ?? '')
    const limitMs = limits.of(node.id)
    const leftMs = Number.isNaN(startedAt) ? limitMs : startedAt + limitMs - Date.now()
    try {
      const timeoutMs = Math.ceil(Math.min(CHECK_MS, Math.max(leftMs, 1)))
      return (await waitForRun({ ...context, progress: watch.report }, ref, { timeoutMs })).run
    } catch (error) {
      if (!isError(error, 'TIMEOUT')) throw error
    }
    if (Date.now() - startedAt >= limitMs) {
      const { run } = await cancelRun(context, ref)
      if (stateOf(run) === 'succeeded') return run
      throw overTime(node, ref, limits)
    }
    if (!watch.note && Date.now() - Math.max(startedAt, watch.changedAt) >= SILENCE_MS) {
      const silence = `no progress for ${describeDuration(SILENCE_MS)}`
      watch.note = `, with ${silence}`
      const message = `${node.id} has reported ${silence} in run ${ref.runId}. --time-limit cancels runs that hang.`
      context.warn({ code: 'NO_PROGRESS', message })
    }
    if (!node.usesModly || Date.now() - checkedAt < CHECK_MS / 2) continue
    checkedAt = Date.now()
    const health = await probeHealth(context)
    if (health.state === 'up') failedChecks = 0
    else if (++failedChecks >= CHECKS_ALLOWED[health.state]) throw backendUnavailable(context, health)
  }
}

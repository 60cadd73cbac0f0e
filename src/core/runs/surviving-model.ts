import { setTimeout as sleep } from 'node:timers/promises'

import type { Context } from '../base/context.js'
import { debug, noteIgnored } from '../base/debug.js'
import { isError } from '../base/errors.js'
import { fetchActiveModel } from '../modly/active-model.js'
import { httpStatusOf } from '../modly/replies.js'
import { fetchUnfinishedRuns } from '../modly/run-list.js'
import type { RunRecord } from './record.js'
import { fetchStanding, neverArrived } from './remote.js'

// A model without a venv runs inside Modly's own process, where a cancel cannot kill it. Modly 0.4.1 reports the run
// as cancelled at once, and never says when the model has stopped. The only sign of life is the run's progress.

const POLL_MS = 100
/** Modly's own progress ticker moves every 4 s at most. A model that has moved since the cancel gets longer. */
const QUIET_MS = { atFirst: 5000, onceMoved: 30_000 }
/** From a model's last report to its return. */
const LAST_STEP_MS = 1000
const LONGEST_WAIT_MS = 60 * 60_000

/** Whether the active model is still loaded after a cancel, and so was not killed. */
export async function survivedCancel(context: Context): Promise<boolean> {
  try {
    // A Modly that lists its runs also starts none until the last has returned.
    return (await fetchActiveModel(context))?.loaded === true && !(await fetchUnfinishedRuns(context))
  } catch (error) {
    context.signal.throwIfAborted()
    noteIgnored('asking whether a cancel killed the model', error)
    // A busy model can keep Modly from answering.
    return !neverArrived(error) && httpStatusOf(error) === undefined
  }
}

/** Returns once a cancelled run's progress is complete, or has stood still for long enough. */
export async function waitUntilQuiet(context: Context, record: RunRecord): Promise<void> {
  const { kind, runId, remoteId = runId, finishedAt = '' } = record
  debug('queue', `waiting for the model of the cancelled run ${runId} to stop`)
  let last: Pick<RunRecord, 'progress' | 'step'> = record
  let quietAt = Date.parse(finishedAt) + QUIET_MS.atFirst
  while (Date.now() < Date.parse(finishedAt) + LONGEST_WAIT_MS) {
    const seen = await fetchStanding(context, { kind, runId: remoteId }).catch((error: unknown) => {
      if (!isError(error, 'NOT_FOUND')) throw error
    })
    if (!seen) return
    if (seen.progress !== last.progress || seen.step !== last.step)
      quietAt = Date.now() + (seen.progress === 100 ? LAST_STEP_MS : QUIET_MS.onceMoved)
    if (Date.now() >= quietAt) return
    last = seen
    await sleep(POLL_MS)
  }
}

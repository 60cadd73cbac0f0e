import { setTimeout as sleep } from 'node:timers/promises'

import type { Context } from '../base/context.js'
import { debug, noteIgnored } from '../base/debug.js'
import { isError } from '../base/errors.js'
import { fetchActiveModel } from '../modly/active-model.js'
import { httpStatusOf } from '../modly/replies.js'
import { fetchUnfinishedRuns } from '../modly/run-list.js'
import type { RunRecord } from './record.js'
import { fetchStanding, neverArrived } from './remote.js'
import { allRecords } from './store.js'

// A model without a venv runs inside Modly's own process, where a cancel cannot kill it. Modly 0.4.1 reports the run
// as cancelled at once, and never says when the model has stopped. The only sign of life is the run's progress.

const POLL_MS = 100
/** Models report nothing during some stages, such as building the mesh. */
const QUIET_MS = 30_000
/** From a model's last report to its return. */
const LAST_STEP_MS = 1000
const LONGEST_WAIT_MS = 60 * 60_000
const MOST_RECORDS_READ = 50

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

/** When the run would end if it took as long as the last of its model did, or 0 if there was none. */
async function expectedEnd(context: Context, run: RunRecord): Promise<number> {
  let read = 0
  for await (const { state, inputs, startedAt, finishedAt } of allRecords(context)) {
    if (state === 'done' && inputs.modelId === run.inputs.modelId && startedAt && finishedAt)
      return Date.parse(run.startedAt ?? run.createdAt) + Date.parse(finishedAt) - Date.parse(startedAt)
    if (++read >= MOST_RECORDS_READ) break
  }
  return 0
}

/** Returns once a cancelled run's progress is complete, or has stood still for long enough and its usual time is over. */
export async function waitUntilQuiet(context: Context, record: RunRecord): Promise<void> {
  const { kind, runId, remoteId = runId, finishedAt = '' } = record
  const usualEnd = await expectedEnd(context, record)
  debug('queue', `waiting for the model of the cancelled run ${runId} to stop`)
  let last: Pick<RunRecord, 'progress' | 'step'> = record
  let movedAt = Date.parse(finishedAt)
  while (Date.now() < Date.parse(finishedAt) + LONGEST_WAIT_MS) {
    const seen = await fetchStanding(context, { kind, runId: remoteId }).catch((error: unknown) => {
      if (!isError(error, 'NOT_FOUND')) throw error
    })
    if (!seen) return
    if (seen.progress !== last.progress || seen.step !== last.step) movedAt = Date.now()
    const quietAt = seen.progress === 100 ? movedAt + LAST_STEP_MS : Math.max(movedAt + QUIET_MS, usualEnd)
    if (Date.now() >= quietAt) return
    last = seen
    await sleep(POLL_MS)
  }
}

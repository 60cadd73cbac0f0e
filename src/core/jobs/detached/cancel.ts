import { type Context, uninterruptible } from '../../base/context.js'
import { isError, messageOf } from '../../base/errors.js'
import { cancelRun } from '../../runs/cancel.js'
import { cancelLocally } from '../../runs/local.js'
import { makesQueue, unfinishedRuns } from '../../runs/queue.js'
import { hasEnded, type RunRecord } from '../../runs/record.js'
import { endIfAbandoned } from '../../runs/refresh.js'
import { findRecord, saveRecord } from '../../runs/store.js'
import { currentMake, reportOf } from './report.js'
import { type MakeStatus, presentMake } from './wait.js'

async function runsInUse(context: Context): Promise<Set<string>> {
  const runIds = new Set<string>()
  for await (const other of unfinishedRuns(context, makesQueue(context))) {
    if (other.isCancelAsked || hasEnded(await endIfAbandoned(context, other))) continue
    for (const { runId } of reportOf(other).runs) runIds.add(runId)
  }
  return runIds
}

/** Cancels the runs of a make that has stopped, but for those that another is waiting for. */
async function cancelRuns(context: Context, make: RunRecord): Promise<void> {
  const inUse = await runsInUse(context)
  // The last first, or cancelling one would start the next.
  for (const run of reportOf(make).runs.reverse()) {
    try {
      const record = await findRecord(context, run.runId)
      if (!record || hasEnded(record)) continue
      const message = `Run ${run.runId} goes on, because another make shares it.`
      if (inUse.has(run.runId)) context.warn({ code: 'RUN_SHARED', message })
      else await cancelRun(context, run)
    } catch (error) {
      if (isError(error, 'NOT_FOUND')) continue
      const message = `Run ${run.runId} may still be going. ${messageOf(error)}`
      context.warn({ code: 'CANCEL_UNCONFIRMED', message })
    }
  }
}

/** Ends a make and its runs, and keeps the files that are finished. One that is done or has failed stays as it is. */
export async function cancelMake(caller: Context, id: string): Promise<MakeStatus> {
  const context = uninterruptible(caller)
  let record = await cancelLocally(context, await currentMake(context, id))
  if (record.state === 'interrupted') {
    record = { ...record, state: 'cancelled', error: undefined }
    await saveRecord(context, record)
  }
  if (record.state === 'cancelled') await cancelRuns(context, record)
  return presentMake(context, record)
}

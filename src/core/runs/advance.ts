import { setTimeout as sleep } from 'node:timers/promises'

import type { Context } from '../base/context.js'
import { debug, noteIgnored } from '../base/debug.js'
import { isError } from '../base/errors.js'
import { unloadAllModels } from '../modly/active-model.js'
import { httpStatusOf } from '../modly/replies.js'
import { fetchUnfinishedRuns } from '../modly/run-list.js'
import { hasUnfinishedRun, leaveQueue, type Queue, queuedIds } from './queue.js'
import { hasEnded, type RunRecord } from './record.js'
import { endIfAbandoned } from './refresh.js'
import { fetchStanding, neverArrived, sendCancel, wasUnauthorized } from './remote.js'
import { removeSpool } from './spool.js'
import { loadRecord, recordWrittenAt } from './store.js'
import { survivedCancel } from './surviving-model.js'

/** The thread of a killed run reads the worker's channel for up to 500 ms more, and would take the next run's reply. */
const SETTLE_MS = 750
/** Generations take minutes. One that we lost track of longer ago than this is taken to be over. */
const LONGEST_RUN_MS = 60 * 60_000

const isRecent = (lostAt: number) => Date.now() - lostAt < LONGEST_RUN_MS

/** Whether Modly may still be working on a run that has ended for us, and that it never reported as ended. */
export function mayStillBeGoing({ isUnconfirmed, remoteId, startedAt, finishedAt = '' }: RunRecord): boolean {
  return isUnconfirmed === true && isRecent(Date.parse(remoteId ? finishedAt : (startedAt ?? finishedAt)))
}

/** Ends whatever Modly is doing, since a run that we lost track of would swap results with the next one. */
async function stopUnknownRun(context: Context, runId: string): Promise<void> {
  // A Modly that lists its runs also queues them, so none is mixed up, and unloading could only end another's.
  if (await fetchUnfinishedRuns(context)) return
  debug('queue', `unloading every model, as run ${runId} may still be going`)
  await sleep(SETTLE_MS, undefined, { signal: context.signal })
  await unloadAllModels(context).catch((error: unknown) => {
    if (httpStatusOf(error) === undefined || wasUnauthorized(error)) throw error
    noteIgnored('unloading the models', error)
  })
  context.warn({
    code: 'LOST_RUN_STOPPED',
    message: `Run ${runId} might still have been going, so Modly was told to unload its models first. That also ends any run begun in Modly's window or by another client.`,
  })
  await sleep(SETTLE_MS)
}

/** Ends a run whose cancel did not get through, and gives false if Modly will not say or do what that takes. */
async function stopKnownRun(context: Context, { kind }: RunRecord, remoteId: string): Promise<boolean> {
  const ref = { kind, runId: remoteId }
  const isOver = async () => hasEnded(await fetchStanding(context, ref))
  try {
    if (!(await isOver())) await sendCancel(context, ref)
    await sleep(SETTLE_MS)
    return await isOver()
  } catch (error) {
    if (neverArrived(error) || wasUnauthorized(error) || context.signal.aborted) throw error
    noteIgnored(`stopping run ${remoteId}`, error)
    return isError(error, 'NOT_FOUND')
  }
}

/** Makes sure that Modly is done with a run that has ended for us. It gives false if the run's model may work on. */
async function confirmIdle(context: Context, record: RunRecord): Promise<boolean> {
  const { runId, remoteId, finishedAt = '' } = record
  if (record.isUnconfirmed && !(remoteId && (await stopKnownRun(context, record, remoteId)))) {
    if (mayStillBeGoing(record)) await stopUnknownRun(context, runId)
    else debug('queue', `run ${runId} was lost too long ago to be going`)
    return true
  }
  if (!remoteId || record.state !== 'cancelled' || !isRecent(Date.parse(finishedAt))) return true
  const remaining = Date.parse(finishedAt) + SETTLE_MS - Date.now()
  if (remaining > 0) {
    debug('queue', `giving the cancelled run ${runId} time to die`)
    await sleep(Math.min(remaining, SETTLE_MS))
  }
  return !(await survivedCancel(context))
}

/** The front of a queue. */
export interface Front {
  /** The runs that take up room, among them a cancelled one whose model may be working on. */
  going: RunRecord[]
  /** The first that waits. */
  next?: RunRecord
}

/**
 * Clears the runs that have ended from the front of a queue, and gives what is left there. A lost run is stopped
 * only for the sake of another: one in the queue, or the one that `isRunComing`. The caller holds the lock.
 */
export async function advanceQueue(context: Context, queue: Queue, isRunComing = false): Promise<Front> {
  const going: RunRecord[] = []
  const isNeeded = async () => isRunComing || hasUnfinishedRun(context, queue, 'queued')
  for (const id of await queuedIds(queue)) {
    try {
      // Without a record, the submitter was killed before the run was accepted.
      const stored = await loadRecord(context, id)
      const record = stored && (await endIfAbandoned(context, stored))
      if (record?.state === 'queued') return { going, next: record }
      if (record?.isUnconfirmed && !(await isNeeded())) break
      if (record && !(hasEnded(record) && (await confirmIdle(context, record)))) {
        going.push(record)
        // Modly has room for one, so nothing behind that one matters yet.
        if (queue.role === 'queue') break
        continue
      }
    } catch (error) {
      if (!isError(error, 'RECORD_UNREADABLE')) throw error
      if (queue.role === 'queue') {
        if (!(await isNeeded())) break
        context.warn({ code: error.code, message: `${error.message} It was skipped.` })
        if (isRecent(await recordWrittenAt(context, id))) await stopUnknownRun(context, id)
      }
    }
    await removeSpool(context, id)
    await leaveQueue(queue, id)
  }
  return { going }
}

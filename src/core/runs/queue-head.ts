import { setTimeout as sleep } from 'node:timers/promises'

import type { Context } from '../base/context.js'
import { debug, noteIgnored } from '../base/debug.js'
import { isError } from '../base/errors.js'
import { unloadAllModels } from '../modly/active-model.js'
import { cancelGeneration, fetchGeneration } from '../modly/generations.js'
import { httpStatusOf } from '../modly/replies.js'
import { fetchUnfinishedRuns } from '../modly/run-list.js'
import { hasUnfinishedRun, leaveQueue, modlyQueue, queuedIds } from './queue.js'
import type { RunRecord } from './record.js'
import { endIfAbandoned } from './refresh.js'
import { isTerminal, stateOf } from './run.js'
import { neverArrived, wasUnauthorized } from './send.js'
import { removeSpool } from './spool.js'
import { loadRecord, recordWrittenAt } from './store.js'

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
  const routes = kind === 'job' ? 'job' : 'workflowRun'
  const isOver = async () => isTerminal(await fetchGeneration(context, routes, remoteId))
  try {
    if (!(await isOver())) await cancelGeneration(context, routes, remoteId)
    await sleep(SETTLE_MS)
    return await isOver()
  } catch (error) {
    if (neverArrived(error) || wasUnauthorized(error) || context.signal.aborted) throw error
    noteIgnored(`stopping run ${remoteId}`, error)
    return isError(error, 'NOT_FOUND')
  }
}

/** Returns once Modly is surely done with a run that has ended for us. */
async function waitUntilIdle(context: Context, record: RunRecord): Promise<void> {
  const { runId, remoteId, finishedAt = '' } = record
  if (record.isUnconfirmed) {
    if (remoteId && (await stopKnownRun(context, record, remoteId))) return
    if (mayStillBeGoing(record)) return stopUnknownRun(context, runId)
    debug('queue', `run ${runId} was lost too long ago to be going`)
    return
  }
  if (!remoteId || stateOf(record.snapshot) !== 'cancelled') return
  const remaining = Date.parse(finishedAt) + SETTLE_MS - Date.now()
  if (!(remaining > 0)) return
  debug('queue', `giving the cancelled run ${runId} time to die`)
  await sleep(Math.min(remaining, SETTLE_MS))
}

/**
 * Clears finished runs from the front of Modly's queue, and gives the first that is left. A lost run is stopped
 * only for the sake of another: one in the queue, or the one that `isRunComing`. The caller holds the lock.
 */
export async function advanceQueue(
  context: Context,
  { isRunComing }: { isRunComing: boolean },
): Promise<RunRecord | undefined> {
  const queue = modlyQueue(context)
  const needsModly = async () => isRunComing || hasUnfinishedRun(context, queue, 'queued')
  for (const id of await queuedIds(queue)) {
    try {
      // Without a record, the submitter was killed before the run was accepted.
      const stored = await loadRecord(context, id)
      const record = stored && (await endIfAbandoned(context, stored))
      if (record && record.phase !== 'finished') return record
      if (record?.isUnconfirmed && !(await needsModly())) return undefined
      if (record) await waitUntilIdle(context, record)
    } catch (error) {
      if (!isError(error, 'RECORD_UNREADABLE')) throw error
      if (!(await needsModly())) return undefined
      context.warn({ code: error.code, message: `${error.message} It was skipped.` })
      if (isRecent(await recordWrittenAt(context, id))) await stopUnknownRun(context, id)
    }
    await removeSpool(context, id)
    await leaveQueue(queue, id)
  }
  return undefined
}

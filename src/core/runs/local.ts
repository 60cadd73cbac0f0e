import { availableParallelism } from 'node:os'

import type { Context } from '../base/context.js'
import { debug, ignoring } from '../base/debug.js'
import { invalid, messageOf } from '../base/errors.js'
import { type Environment, variable } from '../base/settings.js'
import { killTree } from '../base/system/child-process.js'
import type { ProcessIdentity } from '../base/system/process-identity.js'
import { startWorker } from './queue-worker.js'
import { joinQueue, leaveQueue, localQueue, queuedIds, withQueueLock } from './queue.js'
import type { RunRecord } from './record.js'
import { endIfAbandoned } from './refresh.js'
import { cancelledSnapshot, failedSnapshot } from './run.js'
import { starting } from './send.js'
import { removeSpool, type Spooled, writeSpool } from './spool.js'
import { ending, finishRecord, readableRecord, saveRecord, updateRecord } from './store.js'
import { type Launch, launchOf, spawnWorker } from './worker-process.js'

/** How many local runs may go at once. */
export function localRunLimit(env: Environment): number {
  const given = variable(env, 'MODLY_LOCAL_RUNS')
  if (given === undefined) return availableParallelism()
  if (/^[1-9]\d*$/.test(given)) return Number(given)
  throw invalid(`MODLY_LOCAL_RUNS is "${given}", which is not a whole number above 0.`, {
    field: 'MODLY_LOCAL_RUNS',
    reason: 'out_of_range',
    hint: 'Set it to how many runs may go at once on this machine, or unset it for one per core.',
  })
}

/** Hands a run over to its own process. The starter and that process both call it, as either may be first. */
export function handOver(context: Context, record: RunRecord, owner: ProcessIdentity): Promise<RunRecord> {
  const snapshot = { status: 'running', progress: 0, step: 'Starting' }
  return updateRecord(context, record, ({ phase }) =>
    phase === 'starting'
      ? { phase: 'active', owner, snapshot, startedAt: new Date().toISOString() }
      : undefined,
  )
}

/** Starts the process of a `starting` run, or fails the run. */
export async function launchRun(context: Context, record: RunRecord, launch: Launch): Promise<RunRecord> {
  try {
    const settings = { ...context.settings, ...launch }
    const owner = await spawnWorker({ ...context, settings }, ['local-run', record.id])
    debug('queue', `started run ${record.id} as process ${owner.pid}`)
    return await handOver(context, record, owner)
  } catch (error) {
    const failed = failedSnapshot(record.kind, messageOf(error))
    await finishRecord(context, record, failed).catch(ignoring('storing a failed start'))
    throw error
  }
}

/** Clears the runs that have ended, counts those that are going, and finds the first that waits. Needs the lock. */
export async function surveyLocalQueue(context: Context): Promise<{ going: number; next?: RunRecord }> {
  const queue = localQueue(context)
  let going = 0
  for (const id of await queuedIds(queue)) {
    const stored = await readableRecord(context, id)
    const record = stored && (await endIfAbandoned(context, stored))
    if (record?.phase === 'queued') return { going, next: record }
    if (record && record.phase !== 'finished') going++
    else await Promise.all([removeSpool(context, id), leaveQueue(queue, id)])
  }
  return { going }
}

/** Starts a run on this machine, in a process of its own that outlasts the command, or queues it for a free core. */
export async function beginLocally(
  context: Context,
  record: RunRecord,
  spooled: Spooled,
): Promise<RunRecord> {
  const queue = localQueue(context)
  const launch = launchOf(context.settings)
  const limit = localRunLimit(launch.env)
  const placed = await withQueueLock(context, queue, async () => {
    const { going, next } = await surveyLocalQueue(context)
    const waits = next !== undefined || going >= limit
    const accepted = waits ? record : { ...record, ...starting() }
    // The record comes last. After a kill, a place in the queue that has none is cleared.
    await joinQueue(queue, record.id)
    try {
      await writeSpool(context, record.id, spooled, waits ? launch : undefined)
      if (waits) await startWorker(context, queue)
      context.signal.throwIfAborted()
      await saveRecord(context, accepted)
    } catch (error) {
      await removeSpool(context, record.id)
      await leaveQueue(queue, record.id)
      throw error
    }
    if (waits) debug('queue', `run ${record.id} waits, as ${going} of ${limit} local runs are going`)
    return accepted
  })
  return placed.phase === 'queued' ? placed : launchRun(context, placed, launch)
}

/** Ends a local run, waiting or going, along with its children. One that has just finished stays as it is. */
export function cancelLocally(context: Context, record: RunRecord): Promise<RunRecord> {
  return updateRecord(context, record, (current) => {
    if (current.phase === 'active' && current.owner && !killTree(current.owner)) {
      const message = `Process ${current.owner.pid} was not killed, because that was refused or it may be another program by now. If it is still doing this run, end it yourself.`
      context.warn({ code: 'PROCESS_NOT_KILLED', message })
    }
    return ending(current, cancelledSnapshot(current.kind))
  })
}

import { setTimeout as sleep } from 'node:timers/promises'

import type { Context } from '../base/context.js'
import { ignoring } from '../base/debug.js'
import { isError, messageOf } from '../base/errors.js'
import { isObject } from '../base/text/json.js'
import { cancelLocally } from './local.js'
import { fetchUnrecorded, observeRun, recordOf } from './observe.js'
import { presentRun } from './present.js'
import { reviveWorker } from './queue-worker.js'
import { hasUnfinishedRun, leaveQueue, modlyQueue, queueOf, withQueueLock } from './queue.js'
import { ending, hasEnded, type RunRecord } from './record.js'
import { refreshIfPossible, refreshRecord } from './refresh.js'
import { atEngineOf, goesByBridge, sendCancel, wasUnauthorized } from './remote.js'
import { readReport, type Run, type RunRef } from './run.js'
import { finishRecord, loadRecord, updateRecord } from './store.js'
import { survivedCancel } from './surviving-model.js'

const STARTING_POLL_MS = 25
const CANCELLED = { state: 'cancelled' } as const

/** Takes a run out of the queue if it is still waiting there. The caller holds the queue's lock. */
async function withdraw(context: Context, { id }: RunRecord): Promise<void> {
  const record = await loadRecord(context, id)
  if (record?.state !== 'queued') return
  await finishRecord(context, record, CANCELLED)
  await leaveQueue(queueOf(context, record), id)
}

/** Cancels a run only if that costs nothing: while it waits in one of our queues. */
export async function cancelIfQueued(context: Context, ref: RunRef): Promise<void> {
  const record = await recordOf(context, ref)
  if (record?.state !== 'queued') return
  const there = atEngineOf(context, record)
  await withQueueLock(there, queueOf(there, record), () => withdraw(there, record))
}

/** Ends a generation for us though Modly did not confirm it. Before the next run, the queue makes sure of it. */
async function abandon(context: Context, record: RunRecord, why: string): Promise<void> {
  const { isUnconfirmed } = await updateRecord(context, record, { ...ending(CANCELLED), isUnconfirmed: true })
  if (!isUnconfirmed) return
  context.warn({
    code: 'CANCEL_UNCONFIRMED',
    message: `Run ${record.runId} has left the queue, but Modly may still be working on it, and will be made to stop before the next run. ${why}`,
  })
}

/** Cancels our generation at the front of the queue, and frees the queue whatever Modly answers. */
async function cancelAtFront(context: Context, ref: RunRef, record: RunRecord): Promise<unknown> {
  let result: unknown
  try {
    result = await sendCancel(context, ref)
  } catch (error) {
    context.signal.throwIfAborted()
    if (wasUnauthorized(error)) throw error
    if (isError(error, 'NOT_FOUND')) await finishRecord(context, record, CANCELLED)
    else await abandon(context, record, messageOf(error))
    return null
  }
  // Stored before the lock is released, so that the next run gives this one time to die.
  const seen = await refreshRecord(context, record, ref.kind).catch(ignoring('reading a cancelled run'))
  if (!seen) await finishRecord(context, record, CANCELLED)
  else if (!hasEnded(seen))
    await abandon(context, record, 'It took the cancel, and still reports the run as going.')
  else if (seen.state === 'cancelled' && (await survivedCancel(context))) {
    context.warn({
      code: 'CANCEL_UNCONFIRMED',
      message: `Run ${record.runId} is cancelled, but its model runs inside Modly, which cannot kill it. The next run waits until it has stopped making progress.`,
    })
  }
  return result
}

/** Sends the cancel unless the run is known to be over. It gives the engine's answer, null if none, or `starting`. */
async function cancelIfGoing(context: Context, ref: RunRef): Promise<{ result: unknown } | 'starting'> {
  const stored = await recordOf(context, ref)
  if (stored?.state === 'queued') {
    await withdraw(context, stored)
    return { result: null }
  }
  const record = stored && (await refreshIfPossible(context, stored))
  if (record?.state === 'starting') return 'starting'
  if (hasEnded(record ?? (await fetchUnrecorded(context, ref)))) return { result: null }
  const remote = { kind: ref.kind, runId: record?.remoteId ?? ref.runId }
  if (record?.engine === 'modly') return { result: await cancelAtFront(context, remote, record) }

  const result = await sendCancel(context, remote)
  if (record) await refreshIfPossible(context, record)
  return { result }
}

async function cancelRemotely(context: Context, ref: RunRef): Promise<unknown> {
  const attempt = () => cancelIfGoing(context, ref)
  for (;;) {
    // Modly kills whichever run is active, so no other may start between the look and the cancel.
    const outcome = await (goesByBridge(ref)
      ? attempt()
      : withQueueLock(context, modlyQueue(context), attempt))
    if (outcome !== 'starting') return outcome.result
    await sleep(STARTING_POLL_MS, undefined, { signal: context.signal })
  }
}

/** Cancels a run and gives it as it then is. `result` is the engine's answer, or null if there was none. */
export async function cancelRun(context: Context, ref: RunRef): Promise<{ run: Run; result: unknown }> {
  const record = await recordOf(context, ref)
  const there = atEngineOf(context, record)
  let result: unknown = null
  if (!record || !hasEnded(record)) {
    if (record?.engine === 'local') await cancelLocally(context, await refreshRecord(context, record))
    else result = await cancelRemotely(there, ref)
  }
  // The worker may have given up on the run that was in the way.
  const queue = record && record.engine !== 'bridge' && queueOf(there, record)
  if (queue && (await hasUnfinishedRun(there, queue, 'queued'))) await reviveWorker(there, queue)
  // The bridge answers a cancel with the run, which may be `cancel_requested` for a moment.
  if (goesByBridge(ref) && isObject(result))
    return { run: await presentRun(context, ref, readReport(result), record), result }
  return { run: await observeRun(context, ref), result }
}

import { setTimeout as sleep } from 'node:timers/promises'

import type { Context } from '../base/context.js'
import { cancelBridgeRun } from '../modly/bridge.js'
import { cancelGeneration } from '../modly/generations.js'
import type { JsonObject } from '../base/text/json.js'
import { cancelLocally } from './local.js'
import { fetchUnrecorded, observeRun, recordOf } from './observe.js'
import { presentRun } from './present.js'
import { leaveQueue, withQueueLock } from './queue.js'
import type { RunRecord } from './record.js'
import { refreshRecord } from './refresh.js'
import { atEngineOf } from './remote.js'
import { cancelledSnapshot, isTerminal, type Run, type RunRef } from './run.js'
import { finishRecord, loadRecord } from './store.js'

const STARTING_POLL_MS = 25

/** Takes a run out of the queue if it is still waiting there. The caller holds the queue's lock. */
async function withdraw(context: Context, { id }: RunRecord): Promise<void> {
  const record = await loadRecord(context, id)
  if (record?.phase !== 'queued') return
  await finishRecord(context, record, cancelledSnapshot(record.kind))
  await leaveQueue(context, id)
}

/** Cancels a run only if that costs nothing: while it waits in our queue. */
export async function cancelIfQueued(context: Context, ref: RunRef): Promise<void> {
  const record = await recordOf(context, ref)
  if (record?.phase === 'queued') await withQueueLock(context, () => withdraw(context, record))
}

/** Sends the cancel if the run is going. It gives the engine's answer, null if none was needed, or `starting`. */
async function cancelIfGoing(context: Context, ref: RunRef): Promise<{ result: unknown } | 'starting'> {
  const stored = await recordOf(context, ref)
  if (stored?.phase === 'queued') {
    await withdraw(context, stored)
    return { result: null }
  }
  const record = stored && (await refreshRecord(context, stored, ref.kind))
  if (record?.phase === 'starting') return 'starting'
  if (isTerminal(record?.snapshot ?? (await fetchUnrecorded(context, ref)))) return { result: null }

  const remoteId = record?.remoteId ?? ref.runId
  const { kind } = ref
  const result = await (kind === 'processRun'
    ? cancelBridgeRun(context, remoteId)
    : cancelGeneration(context, kind, remoteId))
  // Stored before the lock is released, so that the next run gives this one time to die.
  if (record) await refreshRecord(context, record, kind).catch(() => undefined)
  return { result }
}

async function cancelRemotely(context: Context, ref: RunRef): Promise<unknown> {
  for (;;) {
    // Modly kills whichever run is active, so no other may start between the look and the cancel.
    const attempt = () => cancelIfGoing(context, ref)
    const outcome = await (ref.kind === 'processRun' ? attempt() : withQueueLock(context, attempt))
    if (outcome !== 'starting') return outcome.result
    await sleep(STARTING_POLL_MS, undefined, { signal: context.signal })
  }
}

/** Cancels a run and gives it as it then is. `result` is the engine's answer, or null if nothing was sent. */
export async function cancelRun(context: Context, ref: RunRef): Promise<{ run: Run; result: unknown }> {
  const record = await recordOf(context, ref)
  let result: unknown = null
  if (record?.phase !== 'finished') {
    if (record?.engine === 'local') await cancelLocally(context, await refreshRecord(context, record))
    else result = await cancelRemotely(atEngineOf(context, record), ref)
  }
  // The bridge answers a cancel with the run, which may be `cancel_requested` for a moment.
  if (ref.kind === 'processRun' && result) {
    return { run: await presentRun(context, ref, { snapshot: result as JsonObject, record }), result }
  }
  return { run: await observeRun(context, ref), result }
}

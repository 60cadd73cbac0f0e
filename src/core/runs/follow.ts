import type { Context } from '../base/context.js'
import { isWatched } from './heartbeat.js'
import { reviveWorker } from './queue-worker.js'
import { modlyQueue } from './queue.js'
import { hasEnded, type RunRecord } from './record.js'
import { refreshRecord } from './refresh.js'
import { atEngineOf } from './remote.js'
import type { RunRef } from './run.js'
import { loadRecord } from './store.js'

export interface Followed {
  record: RunRecord
  /** Another process stores each change of this run, so there is nothing to ask until its record changes. */
  isKeptCurrent: boolean
}

const needsAsking = ({ state, remoteId }: RunRecord) => state === 'running' && remoteId !== undefined

/** A run's present state. Its engine is asked only if no worker is watching it, and then one is started. */
export async function followRecord(
  context: Context,
  stored: RunRecord,
  kind: RunRef['kind'] = stored.kind,
): Promise<Followed> {
  if (stored.engine !== 'modly' || !needsAsking(stored)) {
    return { record: await refreshRecord(context, stored, kind), isKeptCurrent: !needsAsking(stored) }
  }
  const there = atEngineOf(context, stored)
  const queue = modlyQueue(there)
  if (await isWatched(queue, stored.id)) return { record: { progress: 0, ...stored }, isKeptCurrent: true }
  // The worker may have stored the end, and left, since the record was read.
  const record = await refreshRecord(context, (await loadRecord(context, stored.id)) ?? stored, kind)
  if (!hasEnded(record) && !context.isReadOnly) await reviveWorker(there, queue)
  return { record, isKeptCurrent: false }
}

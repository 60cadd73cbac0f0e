import type { Context } from '../base/context.js'
import { messageOf } from '../base/errors.js'
import { killTree } from '../base/system/child-process.js'
import type { ProcessIdentity } from '../base/system/process-identity.js'
import type { RunRecord } from './record.js'
import { cancelledSnapshot, failedSnapshot } from './run.js'
import { starting } from './send.js'
import { type Spooled, writeSpool } from './spool.js'
import { ending, finishRecord, saveRecord, updateRecord } from './store.js'
import { spawnWorker } from './worker-process.js'

/** Hands a run over to its own process. The starter and that process both call it, as either may be first. */
export function handOver(context: Context, record: RunRecord, owner: ProcessIdentity): Promise<RunRecord> {
  const snapshot = { status: 'running', progress: 0, step: 'Starting' }
  return updateRecord(context, record, ({ phase }) =>
    phase === 'starting'
      ? { phase: 'active', owner, snapshot, startedAt: new Date().toISOString() }
      : undefined,
  )
}

/** Starts a run on this machine, in a process of its own that outlasts the command. */
export async function beginLocally(
  context: Context,
  record: RunRecord,
  spooled: Spooled,
): Promise<RunRecord> {
  await saveRecord(context, { ...record, ...starting() })
  try {
    await writeSpool(context, record.id, spooled)
    return await handOver(context, record, await spawnWorker(context, ['local-run', record.id]))
  } catch (error) {
    await finishRecord(context, record, failedSnapshot(record.kind, messageOf(error))).catch(() => undefined)
    throw error
  }
}

/** Ends a local run along with its children. One that has just finished stays as it is. */
export function cancelLocally(context: Context, record: RunRecord): Promise<RunRecord> {
  return updateRecord(context, record, (current) => {
    if (current.phase === 'active' && current.owner) killTree(current.owner)
    return ending(current, cancelledSnapshot(current.kind))
  })
}

import { setTimeout as sleep } from 'node:timers/promises'

import type { Context } from '../base/context.js'
import { isError } from '../base/errors.js'
import { unloadAllModels } from '../modly/active-model.js'
import { httpStatusOf } from '../modly/replies.js'
import { leaveQueue, queuedIds } from './queue.js'
import type { RunRecord } from './record.js'
import { endIfAbandoned } from './refresh.js'
import { stateOf } from './run.js'
import { removeSpool } from './spool.js'
import { loadRecord } from './store.js'

/** The thread of a killed run reads the worker's channel for up to 500 ms more, and would take the next run's reply. */
const SETTLE_MS = 750

/** Makes sure that a run whose id we do not know is not going, since it would swap results with the next one. */
async function stopUnknownRun(context: Context): Promise<void> {
  await sleep(SETTLE_MS)
  await unloadAllModels(context).catch((error: unknown) => {
    if (httpStatusOf(error) === undefined) throw error
  })
  await sleep(SETTLE_MS)
}

async function waitUntilIdle(context: Context, record: RunRecord): Promise<void> {
  if (record.isUnconfirmed) return stopUnknownRun(context)
  if (!record.remoteId || stateOf(record.snapshot) !== 'cancelled') return
  const remaining = Date.parse(record.finishedAt ?? '') + SETTLE_MS - Date.now()
  if (remaining > 0) await sleep(Math.min(remaining, SETTLE_MS))
}

/** Clears finished runs from the front of the queue, and gives the first that is left. The caller holds the lock. */
export async function advanceQueue(context: Context): Promise<RunRecord | undefined> {
  for (const id of await queuedIds(context)) {
    try {
      // Without a record, the submitter was killed before the run was accepted.
      const stored = await loadRecord(context, id)
      const record = stored && (await endIfAbandoned(context, stored))
      if (record && record.phase !== 'finished') return record
      if (record) await waitUntilIdle(context, record)
    } catch (error) {
      if (!isError(error, 'RECORD_UNREADABLE')) throw error
      context.warn({ code: error.code, message: `${error.message} It was skipped.` })
      await stopUnknownRun(context)
    }
    await removeSpool(context, id)
    await leaveQueue(context, id)
  }
  return undefined
}

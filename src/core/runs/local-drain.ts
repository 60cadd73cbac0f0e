import { setTimeout as sleep } from 'node:timers/promises'

import type { Context } from '../base/context.js'
import { noteIgnored } from '../base/debug.js'
import { messageOf } from '../base/errors.js'
import { exists } from '../base/system/files.js'
import { watchRecords } from './changes.js'
import { launchRun, localRunLimit, surveyLocalQueue } from './local.js'
import { isCurrentWorker, releaseWorker } from './queue-worker.js'
import { localQueue, withQueueLock } from './queue.js'
import { failedSnapshot } from './run.js'
import { starting } from './send.js'
import { readLaunch } from './spool.js'
import { finishRecord, updateRecord } from './store.js'

/** A run that is killed writes nothing, so the queue's worker also looks this often. */
const LOOK_INTERVAL_MS = 250
const PATIENCE_MS = 10 * 60_000

/** Starts waiting runs while there is room for them, and gives whether the worker is still needed. */
async function startWaitingRuns(context: Context): Promise<boolean> {
  const queue = localQueue(context)
  while (await isCurrentWorker(queue)) {
    const { going, next } = await surveyLocalQueue(context)
    if (!next) break
    const launch = await readLaunch(context, next.id).catch(async (error: unknown) => {
      await finishRecord(context, next, failedSnapshot(next.kind, messageOf(error)))
    })
    if (!launch) continue
    if (going >= localRunLimit(launch.env)) return true
    const claimed = await updateRecord(context, next, starting())
    if (claimed.phase === 'starting') await launchRun(context, claimed, launch)
  }
  await releaseWorker(queue)
  return false
}

/** The work of the local queue's worker, which lives only while a run waits. */
export async function drainLocalQueue(context: Context): Promise<void> {
  const queue = localQueue(context)
  const changes = watchRecords(context)
  let lastTurnAt = Date.now()
  while (Date.now() - lastTurnAt < PATIENCE_MS && (await exists(queue.folder))) {
    try {
      if (!(await withQueueLock(context, queue, () => startWaitingRuns(context)))) break
      lastTurnAt = Date.now()
      await changes.next(LOOK_INTERVAL_MS)
    } catch (error) {
      noteIgnored('starting a waiting run', error)
      await sleep(LOOK_INTERVAL_MS)
    }
  }
  changes.close()
}

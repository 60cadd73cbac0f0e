import type { Context } from '../base/context.js'
import { debug, ignoring } from '../base/debug.js'
import { createGeneration, type GenerationKind, type GenerationRequest } from '../modly/generations.js'
import { findActiveRun } from './busy.js'
import { advanceQueue } from './queue-head.js'
import { startWorker } from './queue-worker.js'
import { joinQueue, leaveQueue, modlyQueue, withQueueLock } from './queue.js'
import type { RunRecord } from './record.js'
import { sendAtOnce, starting } from './send.js'
import { removeSpool, writeSpool } from './spool.js'
import { saveRecord } from './store.js'

export interface Submission extends GenerationRequest {
  kind: GenerationKind
  /** Leaves the sending to the queue's worker even if Modly is idle, so that killing this process loses nothing. */
  prefersQueue?: boolean | undefined
  /** Throws if the run is not worth queueing. */
  beforeQueueing?: (() => Promise<unknown>) | undefined
}

async function leaveToWorker(
  context: Context,
  { id }: RunRecord,
  { image, fields }: GenerationRequest,
): Promise<void> {
  const { bytes, ...file } = image
  await writeSpool(context, id, { request: { file, fields }, image: bytes })
  await startWorker(context, modlyQueue(context))
  debug('queue', `run ${id} waits for Modly`)
}

/** Sends a generation at once if Modly is idle, and otherwise puts it in the queue. */
export async function submitGeneration(
  context: Context,
  record: RunRecord,
  submission: Submission,
): Promise<RunRecord> {
  const { kind, prefersQueue, beforeQueueing } = submission
  const queue = modlyQueue(context)
  // The last run may have ended since the worker's last look.
  if (!prefersQueue) await findActiveRun(context)

  const accepted = await withQueueLock(context, queue, async () => {
    const isIdle = !prefersQueue && (await advanceQueue(context, { isRunComing: true })) === undefined
    if (!isIdle) await beforeQueueing?.()
    // The record comes last. After a kill, a place in the queue that has none is cleared when its turn comes.
    await joinQueue(queue, record.id)
    try {
      const placed = isIdle ? { ...record, ...starting() } : record
      // Even a run that is sent from here gets the worker, to store its end before Modly forgets it.
      if (isIdle) await startWorker(context, queue).catch(ignoring('starting a worker'))
      else await leaveToWorker(context, record, submission)
      context.signal.throwIfAborted()
      await saveRecord(context, placed)
      return placed
    } catch (error) {
      await removeSpool(context, record.id)
      await leaveQueue(queue, record.id)
      throw error
    }
  })
  if (accepted.phase === 'queued') return accepted
  return sendAtOnce(context, accepted, (sending) => createGeneration(sending, kind, submission))
}

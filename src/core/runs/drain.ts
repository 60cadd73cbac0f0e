import { setTimeout as sleep } from 'node:timers/promises'

import * as z from 'zod'

import type { Context } from '../context.js'
import { messageOf } from '../errors.js'
import { createGeneration, type GenerationRequest } from '../modly/generations.js'
import { requireBackend } from '../modly/health.js'
import { exists } from '../system/files.js'
import { advanceQueue } from './queue-head.js'
import { dismissWorker, queueFolder, withQueueLock } from './queue.js'
import type { RunRecord } from './record.js'
import { refreshRecord } from './refresh.js'
import { failedSnapshot } from './run.js'
import { neverArrived, sendCreate, starting, wasRefused } from './send.js'
import { readSpool, removeSpool } from './spool.js'
import { finishRecord, loadRecord, updateRecord } from './store.js'

/** Short enough that Modly is idle for well under 100 ms between two runs. */
const WATCH_INTERVAL_MS = 25
const RETRY_INTERVAL_MS = 250
/** After this long without an answer the worker exits. The next command that looks at a queued run starts another. */
const PATIENCE_MS = 10 * 60_000

const spooledRequest = z.object({
  file: z.object({ fileName: z.string(), mimeType: z.string() }),
  fields: z.record(z.string(), z.string()),
})

async function readRequest(context: Context, { id }: RunRecord): Promise<GenerationRequest> {
  const { request, image = Buffer.alloc(0) } = await readSpool(context, id)
  const { file, fields } = spooledRequest.parse(request)
  return { image: { ...file, bytes: image }, fields }
}

async function sendQueued(context: Context, record: RunRecord): Promise<void> {
  const fail = (error: unknown) =>
    finishRecord(context, record, failedSnapshot(record.kind, messageOf(error)))
  const request = await readRequest(context, record).catch((error: unknown) =>
    fail(error).then(() => undefined),
  )
  if (!request) return
  const kind = record.kind === 'job' ? 'job' : 'workflowRun'
  try {
    const create = (sending: Context) => createGeneration(sending, kind, request)
    await sendCreate(context, record, { create, showsRemoteId: false })
    await removeSpool(context, record.id)
  } catch (error) {
    if (wasRefused(error)) await fail(error)
    if (!neverArrived(error)) return
    await updateRecord(context, record, { phase: 'queued', owner: undefined })
    throw error
  }
}

/** Returns when the run at the front is no longer as it was. */
async function watch(context: Context, head: RunRecord, onAnswer: () => void): Promise<void> {
  for (;;) {
    const stored = await loadRecord(context, head.id)
    if (!stored || (await refreshRecord(context, stored)).phase !== head.phase) return
    onAnswer()
    await sleep(WATCH_INTERVAL_MS)
  }
}

/** Sends or watches the run at the front. It gives false once the queue is empty. */
async function takeTurn(context: Context, onAnswer: () => void): Promise<boolean> {
  const turn = await withQueueLock(context, async () => {
    const head = await advanceQueue(context)
    if (!head) await dismissWorker(context)
    return head
  })
  if (!turn) return false
  if (turn.phase !== 'queued') {
    await watch(context, turn, onAnswer)
    return true
  }

  await requireBackend(context)
  // A cancel, or another worker, may have got to the run meanwhile.
  const claimed = await withQueueLock(context, async () => {
    const isWaiting = (await loadRecord(context, turn.id))?.phase === 'queued'
    return isWaiting ? updateRecord(context, turn, starting()) : undefined
  })
  if (claimed) await sendQueued(context, claimed)
  return true
}

/** The work of the queue's worker: sends each run when the one before it has ended, until none is left. */
export async function drainQueue(context: Context): Promise<void> {
  let lastAnswerAt = Date.now()
  const onAnswer = () => (lastAnswerAt = Date.now())
  while (Date.now() - lastAnswerAt < PATIENCE_MS && (await exists(queueFolder(context)))) {
    try {
      // New settings forget that Modly was seen up, so nothing is sent to one that has since hung.
      if (!(await takeTurn({ ...context, settings: { ...context.settings } }, onAnswer))) return
      onAnswer()
    } catch {
      await sleep(RETRY_INTERVAL_MS)
    }
  }
}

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
const WATCH_INTERVAL_MS = 20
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
    if (neverArrived(error)) await updateRecord(context, record, { phase: 'queued', owner: undefined })
    if (!wasRefused(error)) throw error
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

/** The run at the front, which this process has claimed if it was waiting, or undefined if the queue is empty. */
function nextTurn(context: Context): Promise<{ head: RunRecord; isClaimed: boolean } | undefined> {
  return withQueueLock(context, async () => {
    const head = await advanceQueue(context)
    if (!head) await dismissWorker(context)
    if (head?.phase !== 'queued') return head && { head, isClaimed: false }
    await requireBackend(context)
    return { head: await updateRecord(context, head, starting()), isClaimed: true }
  })
}

/** The work of the queue's worker: sends each run when the one before it has ended, until none is left. */
export async function drainQueue(initial: Context): Promise<void> {
  let context = initial
  let lastAnswerAt = Date.now()
  const onAnswer = () => (lastAnswerAt = Date.now())
  while (Date.now() - lastAnswerAt < PATIENCE_MS && (await exists(queueFolder(context)))) {
    try {
      const turn = await nextTurn(context)
      if (!turn) return
      await (turn.isClaimed ? sendQueued(context, turn.head) : watch(context, turn.head, onAnswer))
      onAnswer()
    } catch {
      // New settings forget that Modly was seen up, so nothing is sent until it answers again.
      context = { ...context, settings: { ...context.settings } }
      await sleep(RETRY_INTERVAL_MS)
    }
  }
}

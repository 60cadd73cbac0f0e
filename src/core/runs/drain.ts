import { setTimeout as sleep } from 'node:timers/promises'

import * as z from 'zod'

import type { Context } from '../base/context.js'
import { messageOf } from '../base/errors.js'
import { createGeneration, type GenerationRequest } from '../modly/generations.js'
import { requireBackend } from '../modly/health.js'
import { exists } from '../base/system/files.js'
import { advanceQueue } from './queue-head.js'
import { releaseWorker, queuedIds, queueFolder, withQueueLock } from './queue.js'
import type { RunRecord } from './record.js'
import { refreshRecord } from './refresh.js'
import { failedSnapshot } from './run.js'
import { neverArrived, sendCreate, starting, wasRefused } from './send.js'
import { readSpool, removeSpool } from './spool.js'
import { finishRecord, loadRecord, updateRecord } from './store.js'

/** Short enough that Modly is idle for well under 100 ms between two runs. */
const WATCH_INTERVAL_MS = 20
/** Modly logs every request, and a real generation takes minutes. */
const LONG_RUN_MS = 10_000
const LONG_RUN_INTERVAL_MS = 60
const TURN_MS = 500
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

/** Returns when the record at the front has changed its phase, or when it is time to look at the queue again. */
async function watch(context: Context, head: RunRecord): Promise<void> {
  const age = Date.now() - Date.parse(head.updatedAt)
  const interval = age < LONG_RUN_MS ? WATCH_INTERVAL_MS : LONG_RUN_INTERVAL_MS
  const until = Date.now() + TURN_MS
  while (Date.now() < until) {
    await refreshRecord(context, head)
    // Judged by what is on disk, since a full one can keep a run's end from being stored.
    if ((await loadRecord(context, head.id))?.phase !== head.phase) return
    await sleep(interval)
  }
}

/** There is work while a run waits, and until the end of the one that this worker sent is stored. */
async function hasWork(context: Context, sentId: string | undefined): Promise<boolean> {
  for (const id of await queuedIds(context)) {
    if (id === sentId || (await loadRecord(context, id).catch(() => undefined))?.phase === 'queued')
      return true
  }
  return false
}

/** The run at the front, which this process has claimed if it was waiting, or undefined if the worker may exit. */
function nextTurn(
  context: Context,
  sentId: string | undefined,
): Promise<{ head: RunRecord; isClaimed: boolean } | undefined> {
  return withQueueLock(context, async () => {
    const head = (await hasWork(context, sentId)) ? await advanceQueue(context) : undefined
    if (!head) await releaseWorker(context)
    if (head?.phase !== 'queued') return head && { head, isClaimed: false }
    await requireBackend(context)
    return { head: await updateRecord(context, head, starting()), isClaimed: true }
  })
}

/** The work of the queue's worker: sends each run when the one before it has ended, until none is left. */
export async function drainQueue(initial: Context): Promise<void> {
  let context = initial
  let lastAnswerAt = Date.now()
  let sentId: string | undefined
  while (Date.now() - lastAnswerAt < PATIENCE_MS && (await exists(queueFolder(context)))) {
    try {
      const turn = await nextTurn(context, sentId)
      if (!turn) return
      if (turn.isClaimed) sentId = turn.head.id
      await (turn.isClaimed ? sendQueued : watch)(context, turn.head)
      lastAnswerAt = Date.now()
    } catch {
      // Only a run that waits is worth waiting out a Modly that is gone.
      sentId = undefined
      // Health is cached per settings object, so a copy forces a new check before anything is sent.
      context = { ...context, settings: { ...context.settings } }
      await sleep(RETRY_INTERVAL_MS)
    }
  }
}

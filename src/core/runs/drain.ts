import { setTimeout as sleep } from 'node:timers/promises'
import { isDeepStrictEqual } from 'node:util'

import * as z from 'zod'

import type { Context, Warning } from '../base/context.js'
import { debug, ignoring, noteIgnored } from '../base/debug.js'
import { messageOf, ModlyError } from '../base/errors.js'
import { exists } from '../base/system/files.js'
import { createGeneration, type GenerationRequest } from '../modly/generations.js'
import { requireBackend } from '../modly/health.js'
import { beat, stopBeating } from './heartbeat.js'
import { advanceQueue } from './queue-head.js'
import { isCurrentWorker, releaseWorker } from './queue-worker.js'
import { hasUnfinishedRun, modlyQueue, withQueueLock } from './queue.js'
import type { RunRecord } from './record.js'
import { refreshRecord } from './refresh.js'
import { failedSnapshot } from './run.js'
import { foundNobody, neverArrived, sendCreate, starting, wasRefused, wasUnauthorized } from './send.js'
import { readSpool, removeSpool } from './spool.js'
import { finishRecord, loadRecord, updateRecord } from './store.js'

/** Polls spread out as a run goes on, but stay close enough that Modly is idle for under 100 ms between two runs. */
const POLL_MS = { first: 10, longest: 50 }
const TURN_MS = 500
const RETRY_INTERVAL_MS = 250
/** After this long without an answer the worker exits. The next command that looks at a run starts another. */
const PATIENCE_MS = 10 * 60_000
/** A Modly that has closed its port has lost its run, so only a run that waits is worth staying longer for. */
const PATIENCE_WHEN_CLOSED_MS = 2000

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
    // A stale token is the worker's fault and not the run's, so the run keeps its place.
    const keepsPlace = neverArrived(error) || wasUnauthorized(error)
    if (keepsPlace) await updateRecord(context, record, { phase: 'queued', owner: undefined })
    if (keepsPlace || !wasRefused(error)) throw error
    await fail(error)
  }
}

/** Stores what Modly says of the run at the front, until its phase changes or it is time to look at the queue again. */
async function watch(context: Context, head: RunRecord): Promise<void> {
  const until = Date.now() + TURN_MS
  let last = head.snapshot
  let askedAt = Date.now()
  while (askedAt < until) {
    const age = Math.max(askedAt - Date.parse(head.startedAt ?? head.updatedAt), 0)
    const interval = Math.min(POLL_MS.first + 3 * age, POLL_MS.longest)
    await sleep(Math.min(Math.max(askedAt + interval - Date.now(), 0), interval))
    askedAt = Date.now()
    const { phase, snapshot } = await refreshRecord(context, head)
    if (phase === 'active' && !isDeepStrictEqual(snapshot, last)) {
      await updateRecord(context, head, { snapshot })
      last = snapshot
    }
    // Judged by what is on disk, since a full one can keep a run's end from being stored.
    if ((await loadRecord(context, head.id))?.phase !== head.phase) return
    if (phase === 'finished') throw new ModlyError('STORAGE_FAILED', `The end of ${head.id} was not stored.`)
    await beat(modlyQueue(context), head.id)
  }
}

/** The run at the front, which this process has claimed if it was waiting, or undefined if the worker may exit. */
function nextTurn(context: Context): Promise<{ head: RunRecord; isClaimed: boolean } | undefined> {
  const queue = modlyQueue(context)
  return withQueueLock(context, queue, async () => {
    const warnings: Warning[] = []
    const collecting = { ...context, warn: (warning: Warning) => warnings.push(warning) }
    const hasWork = (await isCurrentWorker(queue)) && (await hasUnfinishedRun(context, queue))
    const head = hasWork ? await advanceQueue(collecting, { isRunComing: false }) : undefined
    if (!head) await releaseWorker(queue)
    if (head?.phase !== 'queued') return head && { head, isClaimed: false }
    await requireBackend(context)
    await beat(queue, head.id)
    // Nobody hears the worker, so what it did to clear the way is told by the run that it did it for.
    const told = warnings.length > 0 && { snapshot: { ...head.snapshot, warnings } }
    return { head: await updateRecord(context, head, { ...starting(), ...told }), isClaimed: true }
  })
}

/** Whether the worker has left its post after a failure, which it does only if trying again is of no use. */
async function givesUp(context: Context, error: unknown, failingForMs: number): Promise<boolean> {
  const queue = modlyQueue(context)
  const isTired = failingForMs > PATIENCE_MS
  const isClosed = foundNobody(error) && failingForMs > PATIENCE_WHEN_CLOSED_MS
  if (!isTired && !isClosed && !wasUnauthorized(error)) return false
  const leave = async () => {
    if (isClosed && !isTired && (await hasUnfinishedRun(context, queue, 'queued'))) return false
    await releaseWorker(queue)
    return true
  }
  return (await withQueueLock(context, queue, leave).catch(ignoring('releasing the queue'))) ?? isTired
}

/** The work of a Modly's worker: sends each run when the one before it has ended, and stores how each goes and ends. */
export async function drainQueue(initial: Context): Promise<void> {
  const queue = modlyQueue(initial)
  let context = initial
  let lastAnswerAt = Date.now()
  while (await exists(queue.folder)) {
    let headId: string | undefined
    try {
      const turn = await nextTurn(context)
      if (!turn) {
        debug('queue', 'the worker exits: it has no run left, or was replaced')
        return
      }
      headId = turn.head.id
      await (turn.isClaimed ? sendQueued : watch)(context, turn.head)
      lastAnswerAt = Date.now()
    } catch (error) {
      noteIgnored('moving the queue on', error)
      if (headId) await stopBeating(queue, headId).catch(ignoring('removing a heartbeat'))
      if (await givesUp(context, error, Date.now() - lastAnswerAt)) {
        debug('queue', `the worker gives up: ${messageOf(error)}`)
        return
      }
      // Health is cached per settings object, so a copy forces a new check before anything is sent.
      context = { ...context, settings: { ...context.settings } }
      await sleep(RETRY_INTERVAL_MS)
    }
  }
}

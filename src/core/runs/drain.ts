import { setTimeout as sleep } from 'node:timers/promises'
import { isDeepStrictEqual } from 'node:util'

import * as z from 'zod'

import type { Context, Warning } from '../base/context.js'
import { debug, ignoring, noteIgnored } from '../base/debug.js'
import { messageOf, ModlyError } from '../base/errors.js'
import { exists } from '../base/system/files.js'
import { unloadAllModels } from '../modly/active-model.js'
import { createGeneration, type GenerationRequest } from '../modly/generations.js'
import { requireBackend } from '../modly/health.js'
import { advanceQueue } from './advance.js'
import { findOtherRuns } from './busy.js'
import { type RecordChanges, watchRecords } from './changes.js'
import { beat, stopBeating } from './heartbeat.js'
import { launchRun, localRunLimit } from './local.js'
import { isCurrentWorker, releaseWorker } from './queue-worker.js'
import { hasUnfinishedRun, leaveQueue, modlyQueue, type Queue, withQueueLock } from './queue.js'
import { failed, hasEnded, type RunRecord, starting } from './record.js'
import { refreshRecord } from './refresh.js'
import { foundNobody, neverArrived, routesOf, wasRefused, wasUnauthorized } from './remote.js'
import { sendCreate } from './send.js'
import { readLaunch, readSpool, removeSpool } from './spool.js'
import { finishRecord, loadRecord, updateRecord } from './store.js'
import { waitUntilQuiet } from './surviving-model.js'

/** Polls spread out as a run goes on, but stay close enough that Modly is idle for under 100 ms between two runs. */
const POLL_MS = { first: 10, longest: 50 }
const TURN_MS = 500
/** The next step of a chain comes within this time, and Modly should not wait for a new worker to start. */
const LINGER_MS = 300
/** How soon to try again after a failure, or to look for a local run that was killed and so wrote nothing. */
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

/** Starts a run that this worker has claimed. One whose input is gone, or that Modly refuses, fails. */
async function startClaimed(context: Context, record: RunRecord): Promise<void> {
  const fail = async (error: unknown) => {
    await finishRecord(context, record, failed(messageOf(error)))
  }
  if (record.engine === 'local') {
    await readLaunch(context, record.id).then((launch) => launchRun(context, record, launch), fail)
    return
  }
  const request = await readRequest(context, record).catch(fail)
  if (!request) return
  try {
    const create = (sending: Context) => createGeneration(sending, routesOf(record.kind), request)
    await sendCreate(context, record, { create, showsRemoteId: false })
    await removeSpool(context, record.id)
  } catch (error) {
    // A stale token is the worker's fault and not the run's, so the run keeps its place.
    const keepsPlace = neverArrived(error) || wasUnauthorized(error)
    if (keepsPlace) await updateRecord(context, record, { state: 'queued', owner: undefined })
    if (keepsPlace || !wasRefused(error)) throw error
    await fail(error)
  }
}

/** Stores what Modly says of the run at the front, until its state changes or it is time to look at the queue again. */
async function watch(context: Context, head: RunRecord): Promise<void> {
  const until = Date.now() + TURN_MS
  let last = head.report
  let askedAt = Date.now()
  while (askedAt < until) {
    const age = Math.max(askedAt - Date.parse(head.startedAt ?? head.updatedAt), 0)
    const interval = Math.min(POLL_MS.first + 3 * age, POLL_MS.longest)
    await sleep(Math.min(Math.max(askedAt + interval - Date.now(), 0), interval))
    askedAt = Date.now()
    const { state, progress, step, report } = await refreshRecord(context, head)
    if (state === 'running' && !isDeepStrictEqual(report, last)) {
      await updateRecord(context, head, { progress, step, report })
      last = report
    }
    // Judged by what is on disk, since a full one can keep a run's end from being stored.
    if ((await loadRecord(context, head.id))?.state !== head.state) return
    if (hasEnded({ state })) throw new ModlyError('STORAGE_FAILED', `The end of ${head.id} was not stored.`)
    await beat(modlyQueue(context), head.id)
  }
}

/** How many runs may go at once, counting this one. A local run has the limit that its submitter set. */
async function roomFor(context: Context, { engine, id }: RunRecord): Promise<number> {
  if (engine !== 'local') return 1
  const launch = await readLaunch(context, id).catch(ignoring('reading a waiting run'))
  return localRunLimit(launch?.env ?? context.settings.env)
}

async function prepareModly(context: Context, { id, unloadsFirst }: RunRecord): Promise<void> {
  await requireBackend(context)
  if (unloadsFirst && (await findOtherRuns(context)).length === 0)
    await unloadAllModels(context).catch(ignoring('unloading the models before a run'))
  await beat(modlyQueue(context), id)
}

interface Turn {
  /** Absent while the queue is empty. */
  runId?: string
  /** Done without the queue's lock. */
  work: () => Promise<void>
}

/** What the worker does next, or undefined if it may exit. It holds the queue's lock. */
async function nextTurn(
  context: Context,
  queue: Queue,
  changes: RecordChanges,
  idleForMs: number,
): Promise<Turn | undefined> {
  if (!(await isCurrentWorker(queue))) return undefined
  if (!(await hasUnfinishedRun(context, queue))) {
    const lingers = queue.role === 'queue' && idleForMs < LINGER_MS
    return lingers ? { work: () => changes.next(LINGER_MS - idleForMs) } : undefined
  }
  // The worker has no terminal, so its warnings go on the next run.
  const warnings: Warning[] = []
  const { going, next } = await advanceQueue({ ...context, warn: (warning) => warnings.push(warning) }, queue)
  if (next && going.length < (await roomFor(context, next))) {
    if (next.engine === 'modly') await prepareModly(context, next)
    const claimed = await updateRecord(context, next, { ...starting(), ...(warnings[0] && { warnings }) })
    return {
      runId: next.id,
      work: async () => (hasEnded(claimed) ? undefined : startClaimed(context, claimed)),
    }
  }
  const [head] = going
  // A local run stores its own progress and end.
  if (head?.engine !== 'modly') return next && { runId: next.id, work: () => changes.next(RETRY_INTERVAL_MS) }
  const outlast = async () => {
    await waitUntilQuiet(context, head)
    await withQueueLock(context, queue, () => leaveQueue(queue, head.id))
  }
  return { runId: head.id, work: hasEnded(head) ? outlast : () => watch(context, head) }
}

/** Whether the worker has left its post after a failure, which it does only if trying again is of no use. */
async function givesUp(
  context: Context,
  queue: Queue,
  error: unknown,
  failingForMs: number,
): Promise<boolean> {
  const hasTimedOut = failingForMs > PATIENCE_MS
  const isClosed = foundNobody(error) && failingForMs > PATIENCE_WHEN_CLOSED_MS
  if (!hasTimedOut && !isClosed && !wasUnauthorized(error)) return false
  const leave = async () => {
    if (isClosed && !hasTimedOut && (await hasUnfinishedRun(context, queue, 'queued'))) return false
    await releaseWorker(queue)
    return true
  }
  return (await withQueueLock(context, queue, leave).catch(ignoring('releasing the queue'))) ?? hasTimedOut
}

/** The work of a queue's worker: starts each run when there is room for it, and stores how those at Modly go and end. */
export async function drainQueue(initial: Context, queue: Queue): Promise<void> {
  const changes = watchRecords(initial)
  let context = initial
  let lastAnswerAt = Date.now()
  while (await exists(queue.folder)) {
    let turn: Turn | undefined
    try {
      turn = await withQueueLock(context, queue, async () => {
        const next = await nextTurn(context, queue, changes, Date.now() - lastAnswerAt)
        if (!next) await releaseWorker(queue)
        return next
      })
      if (!turn) {
        debug('queue', 'the worker exits: it has no run left, or was replaced')
        break
      }
      await turn.work()
      if (turn.runId) lastAnswerAt = Date.now()
    } catch (error) {
      noteIgnored('moving the queue on', error)
      if (turn?.runId) await stopBeating(queue, turn.runId).catch(ignoring('removing a heartbeat'))
      if (await givesUp(context, queue, error, Date.now() - lastAnswerAt)) {
        debug('queue', `the worker gives up: ${messageOf(error)}`)
        break
      }
      // Health is cached per settings object, so a copy forces a new check before anything is sent.
      context = { ...context, settings: { ...context.settings } }
      await sleep(RETRY_INTERVAL_MS)
    }
  }
  changes.close()
}

import type { Context } from '../base/context.js'
import { debug, ignoring } from '../base/debug.js'
import type { JsonObject } from '../base/text/json.js'
import { bridgeUrl } from '../modly/address.js'
import { createBridgeRun } from '../modly/bridge.js'
import { createGeneration, type GenerationKind, type GenerationRequest } from '../modly/generations.js'
import { advanceQueue } from './advance.js'
import { findActiveRun } from './busy.js'
import { beginOnce, type Idempotency } from './idempotency.js'
import { launchRun, localRunLimit } from './local.js'
import { presentRecord } from './present.js'
import { startWorker } from './queue-worker.js'
import { joinQueue, leaveQueue, queueOf, withQueueLock } from './queue.js'
import { newRecord, type RunRecord, starting, storableUrl } from './record.js'
import type { Run } from './run.js'
import { sendAtOnce } from './send.js'
import { removeSpool, type Spooled, writeSpool } from './spool.js'
import { saveRecord } from './store.js'
import { launchOf } from './worker-process.js'

interface Queueing {
  /** Leaves the sending to the queue's worker even if Modly is idle, so that killing this process loses nothing. */
  prefersQueue?: boolean | undefined
  /** Has the worker unload Modly's models just before it sends the run. */
  unloadsFirst?: boolean | undefined
  /** Throws if the run is not worth queueing. */
  beforeQueueing?: (() => Promise<unknown>) | undefined
}

/** Stores a run and gives it a place in its queue. If there is room it is `starting`, and the caller must start it. */
function enqueue(context: Context, record: RunRecord, spooled: Spooled, queueing: Queueing = {}) {
  const { prefersQueue, unloadsFirst, beforeQueueing } = queueing
  const queue = queueOf(context, record)
  const isLocal = record.engine === 'local'
  const room = isLocal ? localRunLimit(context.settings.env) : 1
  return withQueueLock(context, queue, async (): Promise<RunRecord> => {
    const front = prefersQueue || unloadsFirst ? undefined : await advanceQueue(context, queue, true)
    const waits = !front || front.next !== undefined || front.going.length >= room
    if (waits) await beforeQueueing?.()
    // The record comes last. After a kill, a place in the queue that has none is cleared when its turn comes.
    await joinQueue(queue, record.id)
    try {
      const launch = waits && isLocal ? launchOf(context.settings) : undefined
      if (waits || isLocal) await writeSpool(context, record.id, spooled, launch)
      if (waits) await startWorker(context, queue)
      // Even a generation that is sent from here gets the worker, to store its end before Modly forgets it.
      else if (!isLocal) await startWorker(context, queue).catch(ignoring('starting a worker'))
      context.signal.throwIfAborted()
      const placed = waits ? { ...record, unloadsFirst } : { ...record, ...starting() }
      await saveRecord(context, placed)
      if (waits) debug('queue', `run ${record.id} waits for ${isLocal ? 'a core' : 'Modly'}`)
      return placed
    } catch (error) {
      await removeSpool(context, record.id)
      await leaveQueue(queue, record.id)
      throw error
    }
  })
}

/** Sends a generation at once if Modly is idle, and otherwise puts it in the queue. */
export async function submitGeneration(
  context: Context,
  record: RunRecord,
  submission: GenerationRequest & Queueing & { kind: GenerationKind },
): Promise<RunRecord> {
  const { kind, image, fields } = submission
  const { bytes, ...file } = image
  // The last run may have ended since the worker's last look.
  if (!submission.prefersQueue) await findActiveRun(context)
  const placed = await enqueue(context, record, { request: { file, fields }, image: bytes }, submission)
  if (placed.state === 'queued') return placed
  return sendAtOnce(context, placed, (sending) => createGeneration(sending, kind, submission))
}

/** Starts a run on this machine, in a process of its own that outlasts the command, or queues it for a free core. */
export async function startLocalRun(
  context: Context,
  { kind, inputs, spooled }: Pick<RunRecord, 'kind' | 'inputs'> & { spooled: Spooled },
  idempotency: Idempotency,
): Promise<Run> {
  const record = newRecord({ kind, engine: 'local', inputs })
  const begun = await beginOnce(context, record, idempotency, async (fresh) => {
    const placed = await enqueue(context, fresh, spooled)
    return placed.state === 'queued' ? placed : launchRun(context, placed)
  })
  return presentRecord(context, begun)
}

/** Starts a process run on the bridge, which needs no queue. */
export async function startBridgeRun(
  context: Context,
  inputs: { processId: string; workspacePath: string; params: JsonObject },
  idempotency: Idempotency,
): Promise<Run> {
  const url = storableUrl(bridgeUrl(context.settings, 'MODLY_PROCESS_URL'))
  const record = newRecord({ kind: 'processRun', engine: 'bridge', url, inputs })
  const begun = await beginOnce(context, record, idempotency, async (fresh) => {
    const claimed = { ...fresh, ...starting() }
    await saveRecord(context, claimed)
    return sendAtOnce(context, claimed, (sending) => createBridgeRun(sending, inputs))
  })
  return presentRecord(context, begun)
}

import { rm } from 'node:fs/promises'
import { join } from 'node:path'

import * as z from 'zod'

import type { Context } from '../base/context.js'
import { debug, noteIgnored } from '../base/debug.js'
import { toModlyError } from '../base/errors.js'
import { requireRoom } from '../base/system/disk.js'
import { isRunning } from '../base/system/process-identity.js'
import { readRecordOrWarn, type RecordFormat, writeRecord } from '../base/system/records.js'
import { fingerprint } from '../base/text/digest.js'
import { listModels } from '../modly/models.js'
import { type Queue, withQueueLock } from './queue.js'
import { wasUnauthorized } from './remote.js'
import { RUN_FORMAT } from './store.js'
import { spawnWorker } from './worker-process.js'

// A queue has one worker, which is named in a file. A worker that finds another named there exits.

const worker = z.object({ pid: z.number(), birth: z.string().optional(), access: z.string() })
type Worker = z.infer<typeof worker>
export const WORKER_FORMAT: RecordFormat<Worker> = { name: "queue's worker file", version: 1, schema: worker }

const workerPath = ({ folder }: Queue) => join(folder, 'worker.json')

/** What decides whether a worker can do a caller's runs: the records that it reads, and how it reaches Modly. */
function accessOf({ settings }: Context, { role }: Queue): string {
  if (role === 'local-queue') return `v${RUN_FORMAT.version}`
  const { apiUrl, userDataDir, homeDir, env } = settings
  const { MODLY_API_TOKEN, NODE_EXTRA_CA_CERTS } = env
  const digest = fingerprint({ apiUrl, userDataDir, homeDir, MODLY_API_TOKEN, NODE_EXTRA_CA_CERTS })
  return `v${RUN_FORMAT.version}-${digest.slice(0, 12)}`
}

export async function liveWorker(queue: Queue): Promise<Worker | undefined> {
  const named = await readRecordOrWarn(workerPath(queue), WORKER_FORMAT, ({ message }) =>
    debug('queue', message),
  )
  return named && isRunning(named) ? named : undefined
}

/**
 * Makes sure that the queue has a worker that reaches Modly as this caller does, and replaces one that has another
 * token. The caller holds the queue's lock, so a worker cannot be on its way out.
 */
export async function startWorker(context: Context, queue: Queue): Promise<void> {
  const access = accessOf(context, queue)
  const current = await liveWorker(queue)
  if (current?.access === access) return
  debug(
    'queue',
    current ? `replacing worker ${current.pid}, which has other access to Modly` : 'starting a worker',
  )
  await requireRoom(queue.folder)
  const started = await spawnWorker(context, [queue.role])
  await writeRecord(workerPath(queue), WORKER_FORMAT, { ...started, access })
}

/** For a worker, under the queue's lock: whether it is still the one. */
export async function isCurrentWorker(queue: Queue): Promise<boolean> {
  return (await liveWorker(queue))?.pid === process.pid
}

/** For a worker that holds the queue's lock and is about to exit. */
export async function releaseWorker(queue: Queue): Promise<void> {
  if (await isCurrentWorker(queue)) await rm(workerPath(queue), { force: true })
}

/** A worker with a token that Modly refuses would exit at once. A Modly that is down, it would wait for. */
async function requireAccess(context: Context): Promise<void> {
  await listModels(context).catch((error: unknown) => {
    if (wasUnauthorized(error)) throw error
    noteIgnored('asking Modly before starting a worker', error)
  })
}

/** Replaces a worker that was killed, or that gave up. A read-only caller starts nothing. */
export async function reviveWorker(context: Context, queue: Queue): Promise<void> {
  if (await liveWorker(queue)) return
  const warn = (code: string, why: string) =>
    context.warn({ code, message: `The queue is standing still. ${why}` })
  if (context.isReadOnly) {
    warn('QUEUE_STOPPED', 'A read-only server starts no run. `modly runs list` sets the queue going.')
    return
  }
  try {
    if (queue.role === 'queue') await requireAccess(context)
    await withQueueLock(context, queue, async () => {
      if (!(await liveWorker(queue))) await startWorker(context, queue)
    })
  } catch (error) {
    const { kind, code, message, hint } = toModlyError(error)
    if (kind !== 'STORAGE_FAILED' && !wasUnauthorized(error)) throw error
    warn(code, `${message} ${hint}`)
  }
}

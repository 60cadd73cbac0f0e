import { rm, writeFile } from 'node:fs/promises'
import { join } from 'node:path'

import type { Context } from '../base/context.js'
import { toModlyError } from '../base/errors.js'
import { backendIdentity } from '../modly/address.js'
import { listFolder } from '../base/system/files.js'
import { lockHolders, ticketFor, withLock } from '../base/system/lock.js'
import { sha256 } from '../base/text/digest.js'
import { spawnWorker } from './worker-process.js'

/*
 * Each Modly has a folder of empty files, one per generation, named so that they sort in order of arrival.
 * The first is the only run that may be at Modly. Whoever adds or removes one, sends a run or cancels one holds
 * the queue's lock.
 */

const ENTRY = /^(\d{12})_(local-[\w-]+)$/

export function queueFolder({ settings }: Context): string {
  return join(settings.stateDir, 'queues', sha256(backendIdentity(settings.apiUrl)).slice(0, 16))
}

export function withQueueLock<T>(context: Context, work: () => Promise<T>): Promise<T> {
  return withLock(join(queueFolder(context), 'lock'), work, context.signal)
}

async function listEntries(context: Context): Promise<{ name: string; order: number; id: string }[]> {
  return (await listFolder(queueFolder(context))).flatMap((name) => {
    const [, order, id] = ENTRY.exec(name) ?? []
    return id ? [{ name, order: Number(order), id }] : []
  })
}

/** The ids of the records in the queue, first to last. */
export async function queuedIds(context: Context): Promise<string[]> {
  return (await listEntries(context)).map(({ id }) => id)
}

export async function joinQueue(context: Context, id: string): Promise<void> {
  const order = ((await listEntries(context)).at(-1)?.order ?? 0) + 1
  await writeFile(join(queueFolder(context), `${String(order).padStart(12, '0')}_${id}`), '', { mode: 0o600 })
}

export async function leaveQueue(context: Context, id: string): Promise<void> {
  const entry = (await listEntries(context)).find((candidate) => candidate.id === id)
  if (entry) await rm(join(queueFolder(context), entry.name), { force: true })
}

// The queue's worker has a ticket here. A second worker would do no harm, so this only saves starting one.
const workersFolder = (context: Context) => join(queueFolder(context), 'worker')

async function hasWorker(context: Context): Promise<boolean> {
  return (await lockHolders(workersFolder(context))).length > 0
}

/** The caller holds the queue's lock, so a worker cannot be on its way out. */
export async function startWorker(context: Context): Promise<void> {
  if (await hasWorker(context)) return
  await ticketFor(workersFolder(context), await spawnWorker(context, ['queue']))
}

/** Replaces a worker that was killed, or that gave up on a Modly that was down. */
export async function reviveWorker(context: Context): Promise<void> {
  try {
    if (!(await hasWorker(context))) await withQueueLock(context, () => startWorker(context))
  } catch (error) {
    const { kind, message } = toModlyError(error)
    if (kind !== 'STORAGE_FAILED') throw error
    context.warn({ code: kind, message: `The queue is standing still. ${message}` })
  }
}

/** For a worker that holds the queue's lock and is about to exit. */
export async function releaseWorker(context: Context): Promise<void> {
  const folder = workersFolder(context)
  for (const name of await listFolder(folder)) await rm(join(folder, name), { force: true })
}

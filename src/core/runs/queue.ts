import { rm, writeFile } from 'node:fs/promises'
import { join } from 'node:path'

import type { Context } from '../base/context.js'
import { listFolder } from '../base/system/files.js'
import { withLock } from '../base/system/lock.js'
import { sha256 } from '../base/text/digest.js'
import { backendIdentity } from '../modly/address.js'
import { hasEnded, type RunRecord } from './record.js'
import { readableRecord } from './store.js'

/**
 * A folder of empty files, one per run, named so that they sort in order of arrival. Whoever adds or removes one,
 * or starts a run, holds the queue's lock.
 */
export interface Queue {
  folder: string
  /** The worker that moves it on. */
  role: 'queue' | 'local-queue'
}

const ENTRY = /^(\d{12})_([\w-]+)$/

/** Each Modly has its own. The first run in it is the only one that may be at that Modly. */
export function modlyQueue({ settings }: Context): Queue {
  const name = sha256(backendIdentity(settings.apiUrl)).slice(0, 16)
  return { folder: join(settings.stateDir, 'queues', name), role: 'queue' }
}

/** The runs of this machine's own engine: first those that are going, and then those that wait for a core. */
export function localQueue({ settings }: Context): Queue {
  return { folder: join(settings.stateDir, 'queues', 'local'), role: 'local-queue' }
}

/** The makes that are going. None of them waits, so this queue never has a worker. */
export function makesQueue(context: Context): Queue {
  return { ...localQueue(context), folder: join(context.settings.stateDir, 'queues', 'makes') }
}

/** The queue that a run goes through. The context must be that of the run's engine. */
export function queueOf(context: Context, { engine }: RunRecord): Queue {
  return engine === 'local' ? localQueue(context) : modlyQueue(context)
}

/** A caller who gave up while waiting for the lock does no work. */
export function withQueueLock<T>({ signal }: Context, queue: Queue, work: () => Promise<T>): Promise<T> {
  const workIfWanted = () => {
    signal.throwIfAborted()
    return work()
  }
  return withLock(join(queue.folder, 'lock'), workIfWanted, signal)
}

async function listEntries({ folder }: Queue): Promise<{ name: string; order: number; id: string }[]> {
  return (await listFolder(folder)).flatMap((name) => {
    const [, order, id] = ENTRY.exec(name) ?? []
    return id ? [{ name, order: Number(order), id }] : []
  })
}

/** The ids of the records in the queue, first to last. */
export async function queuedIds(queue: Queue): Promise<string[]> {
  return (await listEntries(queue)).map(({ id }) => id)
}

/** The runs in the queue that have not ended, first to last, read one at a time. */
export async function* unfinishedRuns(context: Context, queue: Queue): AsyncIterable<RunRecord> {
  for (const id of await queuedIds(queue)) {
    const record = await readableRecord(context, id)
    if (record && !hasEnded(record)) yield record
  }
}

/** Whether the queue has a run that has not ended and, if `state` is given, is in that state. */
export async function hasUnfinishedRun(
  context: Context,
  queue: Queue,
  state?: RunRecord['state'],
): Promise<boolean> {
  for await (const record of unfinishedRuns(context, queue)) {
    if (state === undefined || record.state === state) return true
  }
  return false
}

export async function joinQueue(queue: Queue, id: string): Promise<void> {
  const order = ((await listEntries(queue)).at(-1)?.order ?? 0) + 1
  await writeFile(join(queue.folder, `${String(order).padStart(12, '0')}_${id}`), '', { mode: 0o600 })
}

/** The file that the worker touches each time that it has heard from Modly about this run. */
export const heartbeatPath = ({ folder }: Queue, id: string) => join(folder, `${id}.heartbeat`)

export async function leaveQueue(queue: Queue, id: string): Promise<void> {
  const entry = (await listEntries(queue)).find((candidate) => candidate.id === id)
  await rm(heartbeatPath(queue, id), { force: true })
  if (entry) await rm(join(queue.folder, entry.name), { force: true })
}

import type { Redis } from 'ioredis'
import type * as z from 'zod'

import { DAY_MS, keys } from './layout.js'
import { batch, type Batch, listedJob, parseStored, presence, type Presence } from './messages.js'

// Who is there. Each keeps its own entry alive, so one that was killed drops out by itself.

export const HEARTBEAT_MS = 3000
const ALIVE_MS = 5 * HEARTBEAT_MS

interface Listing {
  index: string
  keyOf: (id: string) => string
}

const WORKERS: Listing = { index: keys.workers, keyOf: keys.worker }
const BATCHES: Listing = { index: keys.batches, keyOf: keys.batch }

async function enter(redis: Redis, { index, keyOf }: Listing, id: string, entry: object, lifeMs: number) {
  await Promise.all([
    redis.set(keyOf(id), JSON.stringify(entry), 'PX', lifeMs),
    redis.sadd(index, id),
    redis.pexpire(index, DAY_MS),
  ])
}

async function list<T>(redis: Redis, { index, keyOf }: Listing, schema: z.ZodType<T>): Promise<T[]> {
  const ids = await redis.smembers(index)
  const texts = ids.length > 0 ? await redis.mget(ids.map(keyOf)) : []
  // One that comes back meanwhile enters itself again with its next heartbeat.
  const gone = ids.filter((_id, place) => texts[place] === null)
  if (gone.length > 0) await redis.srem(index, gone)
  return texts.flatMap((text) => parseStored(schema, text) ?? [])
}

export function announceWorker(redis: Redis, id: string, worker: Presence): Promise<void> {
  return enter(redis, WORKERS, id, worker, ALIVE_MS)
}

export async function listWorkers(redis: Redis): Promise<Presence[]> {
  return (await list(redis, WORKERS, presence)).sort((a, b) => a.name.localeCompare(b.name))
}

/** A batch outlasts its submitter by a day, so that what it left can be seen and cancelled. */
export async function announceBatch(redis: Redis, entry: Batch): Promise<void> {
  await Promise.all([
    enter(redis, BATCHES, entry.id, entry, DAY_MS),
    redis.set(keys.submitter(entry.id), 1, 'PX', ALIVE_MS),
  ])
}

export async function listBatches(redis: Redis): Promise<Batch[]> {
  return (await list(redis, BATCHES, batch)).sort((a, b) => a.startedAt.localeCompare(b.startedAt))
}

export type ListedJob = z.infer<typeof listedJob> & { id: string }

export async function listJob(redis: Redis, batchId: string, { id, node, label }: ListedJob): Promise<void> {
  const key = keys.batchJobs(batchId)
  await Promise.all([redis.hset(key, id, JSON.stringify({ node, label })), redis.pexpire(key, DAY_MS)])
}

export async function jobsOf(redis: Redis, batchId: string): Promise<ListedJob[]> {
  return Object.entries(await redis.hgetall(keys.batchJobs(batchId))).flatMap(([id, text]) => {
    const job = parseStored(listedJob, text)
    return job ? [{ id, ...job }] : []
  })
}

export const isCancelled = async (redis: Redis, batchId: string) =>
  (await redis.exists(keys.cancelled(batchId))) > 0

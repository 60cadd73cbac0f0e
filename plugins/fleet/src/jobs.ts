import type { Redis } from 'ioredis'

import type { Fleet } from './fleet.js'
import { keys, MOST_FILES } from './layout.js'
import { answer, type Answer, jobProgress, parseStored } from './messages.js'
import type { ListedJob } from './registry.js'

export type Standing =
  | { state: 'waiting' | 'missing' }
  | {
      state: 'running'
      worker?: string | undefined
      message?: string | undefined
      percent?: number | undefined
    }
  | { state: 'finished'; answer: Answer }
  /** BullMQ gave it up: it outlived too many workers, or no worker could do it. */
  | { state: 'abandoned'; reason: string }

export async function readAnswer(redis: Redis, id: string): Promise<Answer | undefined> {
  const text = await redis.get(keys.answer(id))
  return text === null ? undefined : (parseStored(answer, text) ?? { kind: 'lost', worker: 'unknown' })
}

export async function standingOf(fleet: Fleet, listed: ListedJob): Promise<Standing> {
  const { id, node } = listed
  const queue = fleet.queue(node)
  // A worker answers before its job goes, so in this order a finished job never looks missing.
  const state = await queue.getJobState(id)
  const given = await readAnswer(fleet.redis, id)
  if (given) return { state: 'finished', answer: given }
  if (state === 'unknown' || state === 'completed') return { state: 'missing' }
  if (state !== 'active' && state !== 'failed') return { state: 'waiting' }
  const job = await queue.getJob(id)
  // It has ended since its state was read.
  if (!job) return standingOf(fleet, listed)
  if (state === 'failed') return { state: 'abandoned', reason: job.failedReason }
  return { state: 'running', ...jobProgress.safeParse(job.progress).data }
}

export async function removeInputs(redis: Redis, id: string): Promise<void> {
  await redis.unlink(Array.from({ length: MOST_FILES }, (_item, number) => keys.input(id, number)))
}

/** Removes all that Redis has of a job. BullMQ keeps one that a worker holds, until that worker lets go. */
export async function removeJob(fleet: Fleet, batchId: string, { id, node }: ListedJob): Promise<void> {
  const { redis } = fleet
  const given = await readAnswer(redis, id)
  const result = given?.kind === 'result' && given.file ? [keys.result(id, given.file.copy)] : []
  await Promise.all([
    fleet.queue(node).remove(id),
    redis.unlink(keys.answer(id), ...result),
    removeInputs(redis, id),
    redis.hdel(keys.batchJobs(batchId), id),
  ])
}

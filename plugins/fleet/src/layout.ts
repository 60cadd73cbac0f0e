import { createHash } from 'node:crypto'

// Where everything is in Redis, and the limits on it.

export const PREFIX = 'modly-fleet'
export const DAY_MS = 24 * 60 * 60_000
/** For the files of one job together, and for its result. */
export const MOST_BYTES = 512 * 1024 * 1024
export const MOST_FILES = 64

export const shortHash = (value: unknown, length: number) =>
  createHash('sha256').update(JSON.stringify(value)).digest('hex').slice(0, length)

/** BullMQ allows no colon in a name. */
export const queueName = (node: string) => `node-${encodeURIComponent(node)}`

export const keys = {
  /** A set of ids, of which those whose own key has expired are gone. */
  workers: `${PREFIX}:workers`,
  worker: (id: string) => `${PREFIX}:worker:${id}`,
  batches: `${PREFIX}:batches`,
  batch: (id: string) => `${PREFIX}:batch:${id}`,
  /** A hash of the jobs that were sent and not yet collected. */
  batchJobs: (id: string) => `${PREFIX}:batch:${id}:jobs`,
  submitter: (id: string) => `${PREFIX}:batch:${id}:submitter`,
  cancelled: (id: string) => `${PREFIX}:batch:${id}:cancelled`,
  /** A file is a hash of numbered chunks. */
  input: (jobId: string, number: number) => `${PREFIX}:file:${jobId}:input-${number}`,
  result: (jobId: string, copy: string) => `${PREFIX}:file:${jobId}:result-${copy}`,
  /** Apart from BullMQ's job, so that a worker that has lost its lock can still deliver. */
  answer: (jobId: string) => `${PREFIX}:answer:${jobId}`,
}

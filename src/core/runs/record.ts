import { randomBytes } from 'node:crypto'

import * as z from 'zod'

import type { RecordFormat } from '../base/system/records.js'

const jsonObject = z.record(z.string(), z.unknown())

export const LOCAL_ID = /^local-[0-9a-z]{11}-[0-9a-f]{8}$/

const runRecord = z.looseObject({
  /** Ours, and the name of the file. Ids sort by age. */
  id: z.string().regex(LOCAL_ID),
  /** The id that the caller was given: the engine's if the run was sent at once, and otherwise ours. */
  runId: z.string(),
  remoteId: z.string().optional(),
  kind: z.enum(['workflowRun', 'processRun', 'job']),
  engine: z.enum(['modly', 'bridge', 'local']),
  /** The address of Modly or the bridge. */
  url: z.string().optional(),
  /** `starting` lasts from just before a create is sent until its answer is stored. */
  phase: z.enum(['queued', 'starting', 'active', 'finished']),
  /** The process that is starting the run or, on the local engine, doing it. */
  owner: z.object({ pid: z.number(), birth: z.string().optional() }).optional(),
  /** The create got no answer, so the engine may be running it under an id that we never learnt. */
  isUnconfirmed: z.boolean().optional(),
  keyHash: z
    .string()
    .regex(/^[0-9a-f]+$/)
    .optional(),
  inputs: jsonObject,
  /** The run as it was last stored, in its engine's words. */
  snapshot: jsonObject,
  createdAt: z.string(),
  updatedAt: z.string(),
  startedAt: z.string().optional(),
  finishedAt: z.string().optional(),
})

export type RunRecord = z.infer<typeof runRecord>

export const RUN_FORMAT: RecordFormat<RunRecord> = { name: 'run record', version: 1, schema: runRecord }

let recordsMade = 0

export function newRecord(fields: Pick<RunRecord, 'kind' | 'engine' | 'url' | 'inputs'>): RunRecord {
  const now = new Date()
  const order =
    now.getTime().toString(36).padStart(9, '0') + (recordsMade++ % 36 ** 2).toString(36).padStart(2, '0')
  const id = `local-${order}-${randomBytes(4).toString('hex')}`
  const time = now.toISOString()
  const snapshot = { status: fields.kind === 'processRun' ? 'queued' : 'pending' }
  return { id, runId: id, ...fields, phase: 'queued', snapshot, createdAt: time, updatedAt: time }
}

/** An address that is fit to store: without a user name or password. */
export function storableUrl(url: string): string {
  return url.replace(/:\/\/[^/]*@/, '://')
}

import { randomBytes } from 'node:crypto'

import * as z from 'zod'

import type { Call } from '../base/hint.js'
import { identify } from '../base/system/process-identity.js'

const jsonObject = z.record(z.string(), z.unknown())

/** The ids that we give. They sort by age. */
export const OWN_ID = /^(local-[0-9a-z]{11}|make-[0-9a-z]{9})-[0-9a-f]{8}$/

/** `starting` lasts from just before a run is sent, or its process is started, until the outcome of that is stored. */
const UNFINISHED_STATES = ['queued', 'starting', 'running'] as const

/** How a run stands, in the same words whichever engine does it. */
const standing = z.object({
  state: z.enum([...UNFINISHED_STATES, 'done', 'failed', 'interrupted', 'cancelled']),
  progress: z.number().optional(),
  step: z.string().optional(),
  /** The result's workspace path. */
  output: z.string().optional(),
  text: z.string().optional(),
  error: z
    .looseObject({
      message: z.string(),
      hint: z.string().optional(),
      calls: z.array(z.custom<Call>()).optional(),
    })
    .optional(),
  warnings: z.array(z.object({ code: z.string(), message: z.string() })).optional(),
  /** What Modly, the bridge or a make last said, whole. It is kept to be shown. */
  report: jsonObject.optional(),
})

export const runRecord = z.looseObject({
  /** Ours, and the name of the file. */
  id: z.string().regex(OWN_ID),
  /** The id that the caller was given: the engine's if the run was sent at once, and otherwise ours. */
  runId: z.string(),
  remoteId: z.string().optional(),
  /** Which commands show it. */
  kind: z.enum(['workflowRun', 'processRun', 'job', 'make']),
  engine: z.enum(['modly', 'bridge', 'local']),
  /** The address of Modly or the bridge. */
  url: z.string().optional(),
  ...standing.shape,
  /** The process that is starting the run or, on the local engine, doing it. */
  owner: z.object({ pid: z.number(), birth: z.string().optional() }).optional(),
  /** Its owner is asked to stop. */
  isCancelAsked: z.boolean().optional(),
  /** Its create or its cancel got no answer, so the engine may be running it still. */
  isUnconfirmed: z.boolean().optional(),
  /** Modly's models are unloaded before it is sent, as after the last attempt ran out of memory. */
  unloadsFirst: z.boolean().optional(),
  keyHash: z
    .string()
    .regex(/^[0-9a-f]+$/)
    .optional(),
  inputs: jsonObject,
  createdAt: z.string(),
  updatedAt: z.string(),
  startedAt: z.string().optional(),
  finishedAt: z.string().optional(),
})

export type Standing = z.infer<typeof standing>
export type RunRecord = z.infer<typeof runRecord>

let recordsMade = 0

export function newRecord(fields: Pick<RunRecord, 'kind' | 'engine' | 'url' | 'inputs'>): RunRecord {
  const now = new Date()
  const time = now.getTime().toString(36).padStart(9, '0')
  const order = (recordsMade++ % 36 ** 2).toString(36).padStart(2, '0')
  const id = `${fields.kind === 'make' ? `make-${time}` : `local-${time}${order}`}-${randomBytes(4).toString('hex')}`
  const createdAt = now.toISOString()
  return { id, runId: id, ...fields, state: 'queued', createdAt, updatedAt: createdAt }
}

export function hasEnded({ state }: Pick<Standing, 'state'>): boolean {
  return !UNFINISHED_STATES.some((unfinished) => unfinished === state)
}

/** The change that makes this process answerable for starting a run. It is stored before anything is sent. */
export const starting = () => ({ state: 'starting', owner: identify() }) as const

/** The change that ends a run. */
export const ending = (last: Standing) => ({ ...last, finishedAt: new Date().toISOString() })

export const failed = (message: string): Standing => ({ state: 'failed', error: { message } })

/** An address that is fit to store: without a user name or password. */
export function storableUrl(url: string): string {
  return url.replace(/:\/\/[^/]*@/, '://')
}

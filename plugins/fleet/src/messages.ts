import * as z from 'zod'

import { ignoring } from './debug.js'
import { MOST_BYTES, MOST_FILES } from './layout.js'

// All that is read from Redis goes through one of these schemas. None has a place for a path or a key.

const hex = (length: number) => z.string().regex(new RegExp(`^[0-9a-f]{${length}}$`))

export const jobId = hex(32)
export const batchId = hex(8)
export const EXTENSION = /^(\.[a-z0-9]{1,12})?$/

const storedFile = z.strictObject({
  extension: z.string().regex(EXTENSION),
  bytes: z.int().min(0).max(MOST_BYTES),
  sha256: hex(64),
})

export type StoredFile = z.infer<typeof storedFile>

export const jobData = z.strictObject({
  version: z.literal(1),
  batch: batchId,
  label: z.string().max(200),
  /** `modly` checks this part itself. */
  step: z.unknown(),
  files: z
    .array(storedFile)
    .max(MOST_FILES)
    .refine((files) => files.reduce((sum, { bytes }) => sum + bytes, 0) <= MOST_BYTES, 'Too large together'),
})

export type JobData = z.infer<typeof jobData>

export const jobProgress = z.object({
  worker: z.string(),
  message: z.string(),
  percent: z.number().optional(),
})

export const failure = z.object({
  code: z.string(),
  message: z.string(),
  hint: z.string(),
  details: z.record(z.string(), z.unknown()).optional(),
})

export const answer = z.discriminatedUnion('kind', [
  z.object({
    kind: z.literal('result'),
    worker: z.string(),
    /** Two workers may both finish a job, so each stores its own copy. */
    file: storedFile.extend({ copy: hex(16) }).optional(),
    text: z.string().optional(),
    warnings: z.array(z.object({ code: z.string(), message: z.string() })),
  }),
  failure.extend({ kind: z.literal('failure'), worker: z.string() }),
  /** An input had expired or was damaged, so the job is to be sent again. */
  z.object({ kind: z.literal('lost'), worker: z.string() }),
])

export type Answer = z.infer<typeof answer>

export const presence = z.object({
  name: z.string(),
  offers: z.array(
    z.object({
      id: z.string(),
      version: z.string().nullable(),
      isActive: z.boolean(),
      description: z.unknown(),
    }),
  ),
  job: z.object({ id: z.string(), node: z.string(), label: z.string() }).nullable(),
  done: z.int(),
})

export type Presence = z.infer<typeof presence>

export const batch = z.object({
  id: batchId,
  machine: z.string(),
  folder: z.string(),
  startedAt: z.string(),
  done: z.int(),
  failed: z.int(),
})

export type Batch = z.infer<typeof batch>

export const listedJob = z.object({ node: z.string(), label: z.string() })

/** Undefined for a text that is missing, is no JSON or does not fit. */
export function parseStored<T>(schema: z.ZodType<T>, text: string | null): T | undefined {
  if (text === null) return undefined
  try {
    return schema.parse(JSON.parse(text))
  } catch (error) {
    ignoring('reading an entry')(error)
    return undefined
  }
}

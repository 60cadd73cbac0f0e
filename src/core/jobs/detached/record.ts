import { randomBytes } from 'node:crypto'

import * as z from 'zod'

import { ERROR_CODES, type ErrorCode } from '../../base/error-codes.js'
import { ModlyError } from '../../base/errors.js'
import type { RecordFormat } from '../../base/system/records.js'

export const MAKE_ID = /^make-[0-9a-z]{9}-[0-9a-f]{8}$/
export const MAKE_STATES = ['running', 'done', 'failed', 'cancelled'] as const

/** Ids sort by age. */
export const newMakeId = () =>
  `make-${Date.now().toString(36).padStart(9, '0')}-${randomBytes(4).toString('hex')}`

const errorReport = z.object({
  code: z.string(),
  message: z.string(),
  hint: z.string(),
  details: z.record(z.string(), z.unknown()).optional(),
})

const row = z.looseObject({
  input: z.string(),
  kind: z.string(),
  status: z.enum(['done', 'skipped', 'failed', 'planned']),
  out: z.string(),
  outs: z.array(z.string()),
  runIds: z.array(z.string()),
  reused: z.boolean(),
  error: errorReport.optional(),
})

const makeRecord = z.object({
  id: z.string().regex(MAKE_ID),
  /** As the worker last knew it. One that was killed leaves `running` behind. */
  state: z.enum(MAKE_STATES),
  worker: z.object({ pid: z.number(), birth: z.string().optional() }),
  /** Set once the checks have passed. It is the same for the same input content, options and files to write. */
  fingerprint: z
    .string()
    .regex(/^[0-9a-f]+$/)
    .optional(),
  /** The make that was already doing this work, which this one left to it. */
  sameAs: z.string().regex(MAKE_ID).optional(),
  progress: z.object({ message: z.string(), percent: z.number().optional() }).optional(),
  /** Every result of a small batch, and the first failures of a large one. */
  results: z.array(row),
  summary: z.object({ done: z.int(), skipped: z.int(), failed: z.int(), planned: z.int() }),
  /** The latest run of each unfinished job. */
  runs: z.array(
    z.object({
      kind: z.enum(['workflowRun', 'processRun', 'job']),
      runId: z.string(),
      isReused: z.boolean(),
    }),
  ),
  outDir: z.string().optional(),
  gallery: z.string().optional(),
  preview: z.string().optional(),
  /** The files on a contact sheet, in reading order. */
  previewOf: z.array(z.string()).optional(),
  warnings: z.array(z.object({ code: z.string(), message: z.string() })),
  error: errorReport.extend({ kind: z.string() }).optional(),
  createdAt: z.string(),
  updatedAt: z.string(),
})

export type MakeRecord = z.infer<typeof makeRecord>

export const MAKE_FORMAT: RecordFormat<MakeRecord> = {
  name: 'record of a make',
  version: 1,
  schema: makeRecord,
}

type StoredError = NonNullable<MakeRecord['error']>

export const storedError = (error: ModlyError): StoredError => ({ ...error.toJSON(), kind: error.kind })

export function revivedError({ kind, code, message, hint, details }: StoredError): ModlyError {
  const known = Object.hasOwn(ERROR_CODES, kind) ? (kind as ErrorCode) : 'MODLY_ERROR'
  return new ModlyError(known, message, { hint, details, reportedCode: code })
}

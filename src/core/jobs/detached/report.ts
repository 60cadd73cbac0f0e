import * as z from 'zod'

import type { Context } from '../../base/context.js'
import { ERROR_CODES, type ErrorCode } from '../../base/error-codes.js'
import { ModlyError } from '../../base/errors.js'
import type { Call } from '../../base/hint.js'
import { OWN_ID, type RunRecord, runRecord } from '../../runs/record.js'
import { endIfAbandoned } from '../../runs/refresh.js'
import { loadRecord, shelfOf } from '../../runs/store.js'

// A make is recorded as a run of the kind `make`. What is particular to it is in that record's `report`.

export const isMakeId = (id: string) => OWN_ID.test(id) && shelfOf(id) === 'makes'

const errorReport = z.object({
  code: z.string(),
  message: z.string(),
  hint: z.string(),
  calls: z.array(z.custom<Call>()).optional(),
  details: z.record(z.string(), z.unknown()).optional(),
})

const row = z.looseObject({
  input: z.string(),
  status: z.enum(['done', 'skipped', 'failed', 'planned']),
  kind: z.string(),
  out: z.string(),
  outs: z.array(z.string()),
  model: z.string().nullable().default(null),
  take: z.number().nullable().default(null),
  seed: z.number().nullable().default(null),
  runIds: z.array(z.string()),
  reused: z.boolean(),
  error: errorReport.optional(),
})

const makeReport = z.object({
  /** Set once the checks have passed. It is the same for the same input content, options and files to write. */
  fingerprint: z.string().optional(),
  /** The make that was already doing this work, which this one left to it. */
  sameAs: z.string().optional(),
  /** Every result of a small batch. Of a large one, the first failures and the last files. */
  results: z.array(row).default([]),
  summary: z
    .object({ done: z.int(), skipped: z.int(), failed: z.int(), planned: z.int() })
    .default({ done: 0, skipped: 0, failed: 0, planned: 0 }),
  /** The latest run of each unfinished job. */
  runs: z.array(z.object({ kind: runRecord.shape.kind, runId: z.string() })).default([]),
  /** The options that decide the shapes. */
  options: z.record(z.string(), z.unknown()).optional(),
  outDir: z.string().optional(),
  gallery: z.string().optional(),
  preview: z.string().optional(),
  /** The files on a contact sheet, in reading order. */
  previewOf: z.array(z.string()).optional(),
})

export type StoredReport = z.output<typeof makeReport>

export const reportOf = ({ report }: RunRecord): StoredReport => makeReport.parse(report ?? {})

/** Why a make failed, if it did. */
export function errorOf({ id, state, error }: RunRecord): ModlyError | undefined {
  if (state === 'interrupted') {
    return new ModlyError('RUN_FAILED', `The process that was doing ${id} ended before the work did.`, {
      hint: 'Ask for the same again: that skips what is finished, picks up a run that is still going, and does the rest.',
      details: { reason: 'worker_lost', makeId: id },
    })
  }
  if (!error) return undefined
  const { code, hint, calls, details } = errorReport.partial().parse(error)
  const kind = Object.hasOwn(ERROR_CODES, String(error.kind)) ? (error.kind as ErrorCode) : 'MODLY_ERROR'
  return new ModlyError(kind, error.message, {
    hint: hint && { hint, calls },
    details,
    reportedCode: code,
  })
}

/** A make as it stands now, or the one that it left its work to. */
export async function currentMake(context: Context, id: string): Promise<RunRecord> {
  const stored = isMakeId(id) ? await loadRecord(context, id) : undefined
  if (!stored) {
    throw new ModlyError('NOT_FOUND', `There is no make "${id}".`, {
      hint: '`modly make-run list` shows the makes that are going. If it was pruned, ask for the same again: that skips what is finished and joins what is running.',
      details: { makeId: id },
    })
  }
  const record = await endIfAbandoned(context, stored)
  const { sameAs } = reportOf(record)
  return sameAs ? currentMake(context, sameAs) : record
}

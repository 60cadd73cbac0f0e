import { join } from 'node:path'

import * as z from 'zod'

import type { Context } from '../../base/context.js'
import { readRecordOrWarn, type RecordFormat, writeRecord } from '../../base/system/records.js'
import { RECORDS_FOLDER } from '../markers.js'

const orNull = <T extends z.ZodType>(schema: T) => schema.nullable().default(null)
/** Epoch milliseconds. Release 0.1.1 wrote one of the times as an ISO string. */
const time = orNull(z.union([z.number(), z.iso.datetime().transform((text) => Date.parse(text))]))
const failureClass = orNull(z.enum(['transient_network', 'structural', 'unknown']))

const attemptSchema = z.object({
  attempt: z.number(),
  startedAt: time,
  finishedAt: time,
  exitCode: orNull(z.number()),
  failureClass,
  retryable: z.boolean().default(false),
})

const journalSchema = z.object({
  runId: orNull(z.string()),
  extensionPath: orNull(z.string()),
  stagePath: orNull(z.string()),
  pid: orNull(z.number()),
  /** Tells the setup's process from a later one with its pid. */
  pidBirth: z.string().optional(),
  status: z.enum(['running', 'succeeded', 'failed', 'interrupted']),
  startedAt: time,
  lastOutputAt: time,
  finishedAt: time,
  logPath: orNull(z.string()),
  exitCode: orNull(z.number()),
  signal: orNull(z.string()),
  stdoutBytes: z.number().default(0),
  stderrBytes: z.number().default(0),
  totalBytes: z.number().default(0),
  contract: orNull(z.record(z.string(), z.unknown())),
  staleReason: z.string().nullish(),
  attempt: orNull(z.number()),
  maxAttempts: orNull(z.number()),
  failureClass,
  retryable: orNull(z.boolean()),
  attempts: z.array(attemptSchema).default([]),
})

export type Journal = z.output<typeof journalSchema>
export type FailureClass = NonNullable<Journal['failureClass']>

const JOURNAL: RecordFormat<Journal> = {
  name: 'setup journal',
  version: 1,
  schema: journalSchema,
  readsUnversioned: true,
}

/** What is known of a folder in which no setup has run. */
export const noJournal = () => ({
  ...journalSchema.parse({ status: 'failed' }),
  status: 'unknown' as const,
  stdoutBytes: null,
  stderrBytes: null,
  totalBytes: null,
})

/** Where an extension or a stage keeps its setup's journal, logs and lock. */
export const setupRunsDir = (folder: string) => join(folder, RECORDS_FOLDER, 'setup-runs')

const journalPath = (folder: string) => join(setupRunsDir(folder), 'latest.json')

export function readJournal({ warn }: Context, folder: string): Promise<Journal | undefined> {
  return readRecordOrWarn(journalPath(folder), JOURNAL, warn)
}

export function writeJournal(folder: string, journal: Journal): Promise<void> {
  return writeRecord(journalPath(folder), JOURNAL, journal)
}

export function retryKeys({ attempt, maxAttempts, failureClass, retryable, attempts }: Journal) {
  return { attempt, maxAttempts, failureClass, retryable, attempts }
}

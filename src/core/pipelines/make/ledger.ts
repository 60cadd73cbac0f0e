import { stat } from 'node:fs/promises'
import { join } from 'node:path'

import * as z from 'zod'

import type { Context } from '../../base/context.js'
import { ifPresent } from '../../base/system/files.js'
import { withLock } from '../../base/system/lock.js'
import { readRecordOrWarn, type RecordFormat, writeRecord } from '../../base/system/records.js'
import { sha256 } from '../../base/text/digest.js'

/** What `make` last did about one output file. It tells our finished file from any other of that name. */
const ledgerEntry = z.looseObject({
  out: z.string(),
  image: z.string(),
  /** The fingerprint of the picture's bytes and the options. */
  job: z.string(),
  /** Runs are picked up again only within a round. A round ends when its mesh is saved, or proves unusable. */
  round: z.number(),
  state: z.enum(['open', 'saving', 'saved']),
  runIds: z.array(z.string()),
  /** While `saving`, when the file that is being replaced was last changed. */
  replacesMtimeMs: z.number().optional(),
  bytes: z.number().optional(),
  triangles: z.number().optional(),
  /** The size of each file, such as an OBJ's texture, that was written beside it. */
  companions: z.record(z.string(), z.number()).optional(),
  previewBytes: z.number().optional(),
  /** Set from when the file is saved until its preview is drawn, since one that is there shows the earlier mesh. */
  isPreviewOutdated: z.boolean().optional(),
})

export type LedgerEntry = z.infer<typeof ledgerEntry>

const LEDGER_FORMAT: RecordFormat<LedgerEntry> = {
  name: 'record of a made file',
  version: 1,
  schema: ledgerEntry,
}

const entryPath = ({ settings }: Context, out: string) =>
  join(settings.stateDir, 'made', `${sha256(out)}.json`)

export function readLedger(context: Context, out: string): Promise<LedgerEntry | undefined> {
  return readRecordOrWarn(entryPath(context, out), LEDGER_FORMAT, context.warn)
}

export function writeLedger(context: Context, entry: LedgerEntry): Promise<void> {
  return writeRecord(entryPath(context, entry.out), LEDGER_FORMAT, entry)
}

export function withOutputLock<T>(context: Context, out: string, work: () => Promise<T>): Promise<T> {
  return withLock(
    join(context.settings.stateDir, 'locks', `made-${sha256(out).slice(0, 2)}`),
    work,
    context.signal,
  )
}

/** The entry, if its file is there and is the one that we wrote for this job. */
export async function ifFinished(
  entry: LedgerEntry | undefined,
  job: string,
): Promise<LedgerEntry | undefined> {
  if (entry?.job !== job) return undefined
  const { out, state, bytes, replacesMtimeMs } = entry
  const file = await ifPresent(stat(out))
  if (!file?.isFile()) return undefined
  // Files appear whole, so after a kill during `saving` a new one is finished.
  const isOurs =
    state === 'saved' ? file.size === bytes : state === 'saving' && file.mtimeMs !== replacesMtimeMs
  return isOurs ? { ...entry, bytes: file.size } : undefined
}

export function nextRound(entry: LedgerEntry | undefined): number {
  return entry ? entry.round + (entry.state === 'saved' ? 1 : 0) : 0
}

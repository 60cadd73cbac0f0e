import { rm, stat } from 'node:fs/promises'
import { join } from 'node:path'

import * as z from 'zod'

import type { Context } from '../../base/context.js'
import { hashFile } from '../../base/system/file-hash.js'
import { ifPresent, listFolder } from '../../base/system/files.js'
import { withLock } from '../../base/system/lock.js'
import { pathKey } from '../../base/system/paths.js'
import { readRecordOrWarn, type RecordFormat, writeRecord } from '../../base/system/records.js'
import { sha256 } from '../../base/text/digest.js'

const stamp = z.object({ bytes: z.number(), mtimeMs: z.number(), sha256: z.string() })

export type Stamp = z.infer<typeof stamp>

/** What `make` last did about one output file. It tells our finished file from any other of that name. */
const ledgerEntry = z.looseObject({
  out: z.string(),
  /** The job's input: a path or a prompt. */
  image: z.string(),
  /** The fingerprint of the input's content and the options. */
  job: z.string(),
  /** Runs are picked up again only within a round. A round ends when its result is saved, or proves unusable. */
  round: z.number(),
  state: z.enum(['open', 'saving', 'saved']),
  runIds: z.array(z.string()),
  /** Where the file is, if the result had another extension than was expected. */
  savedAs: z.string().optional(),
  /** While `saving`, when the file that is being replaced was last changed. */
  replacesMtimeMs: z.number().optional(),
  bytes: z.number().optional(),
  triangles: z.number().optional(),
  /** The size of each file, such as an OBJ's texture, that was written beside it. */
  companions: z.record(z.string(), z.number()).optional(),
  /** The file and its companions as they were written, by `pathKey`. The first release stored only sizes. */
  stamps: z.record(z.string(), stamp).optional(),
  /** The ids of the nodes that made it. */
  nodes: z.array(z.string()).optional(),
  /** The rest of its result, for a later command that skips it. */
  report: z.record(z.string(), z.unknown()).optional(),
  /** The first release kept the preview here. It now has an entry of its own. */
  previewBytes: z.number().optional(),
  isPreviewOutdated: z.boolean().optional(),
})

export type LedgerEntry = z.infer<typeof ledgerEntry>

const LEDGER_FORMAT: RecordFormat<LedgerEntry> = {
  name: 'record of a made file',
  version: 1,
  schema: ledgerEntry,
}

const ledgerFolder = ({ settings }: Context) => join(settings.stateDir, 'made')
const entryPath = (context: Context, name: string) => join(ledgerFolder(context), `${sha256(name)}.json`)

/** The first release named an entry after the path as it was typed, which on Linux is its key. */
const entryPaths = (context: Context, out: string) =>
  [...new Set([pathKey(out), out])].map((name) => entryPath(context, name))

export async function readLedger(context: Context, out: string): Promise<LedgerEntry | undefined> {
  for (const path of entryPaths(context, out)) {
    const entry = await readRecordOrWarn(path, LEDGER_FORMAT, context.warn)
    if (entry) return entry
  }
  return undefined
}

export function writeLedger(context: Context, entry: LedgerEntry): Promise<void> {
  return writeRecord(entryPath(context, pathKey(entry.out)), LEDGER_FORMAT, entry)
}

export async function removeLedger(context: Context, out: string): Promise<void> {
  for (const path of entryPaths(context, out)) await rm(path, { force: true })
}

export async function* allLedgerEntries(context: Context): AsyncIterable<LedgerEntry> {
  for (const name of await listFolder(ledgerFolder(context))) {
    if (!/^\w+\.json$/.test(name)) continue
    const entry = await readRecordOrWarn(join(ledgerFolder(context), name), LEDGER_FORMAT, context.warn)
    if (entry) yield entry
  }
}

export function withOutputLock<T>(context: Context, out: string, work: () => Promise<T>): Promise<T> {
  const lock = join(context.settings.stateDir, 'locks', `made-${sha256(pathKey(out)).slice(0, 2)}`)
  return withLock(lock, work, context.signal)
}

export const fileOf = ({ out, savedAs }: LedgerEntry) => savedAs ?? out

export async function stampsOf(paths: readonly string[]): Promise<Record<string, Stamp>> {
  const stamps: Record<string, Stamp> = {}
  for (const path of paths) {
    const { size, mtimeMs } = await stat(path)
    stamps[pathKey(path)] = { bytes: size, mtimeMs, sha256: await hashFile(path) }
  }
  return stamps
}

/** Files appear whole, so after a kill during `saving` a new one is finished. */
async function wasWrittenUnnoted(entry: LedgerEntry): Promise<boolean> {
  const file = entry.state === 'saving' ? await ifPresent(stat(fileOf(entry))) : undefined
  return file?.isFile() === true && file.mtimeMs !== entry.replacesMtimeMs
}

/** Whether the entry's file is there as it was written. Its content is read only if its time has changed. */
export async function isIntact(entry: LedgerEntry): Promise<boolean> {
  if (entry.state !== 'saved') return wasWrittenUnnoted(entry)
  const path = fileOf(entry)
  const file = await ifPresent(stat(path))
  if (!file?.isFile() || file.size !== entry.bytes) return false
  const written = entry.stamps?.[pathKey(path)]
  return !written || written.mtimeMs === file.mtimeMs || written.sha256 === (await hashFile(path))
}

/** Whether a file is, byte for byte, one that this entry wrote, so that replacing it loses nothing of the user's. */
export async function isOwnFile(
  context: Context,
  entry: LedgerEntry | undefined,
  path: string,
): Promise<boolean> {
  const file = entry && (await ifPresent(stat(path)))
  if (!entry || !file?.isFile()) return false
  const key = pathKey(path)
  if (key === pathKey(fileOf(entry)) && (await wasWrittenUnnoted(entry))) return true
  if (entry.stamps)
    return entry.stamps[key]?.bytes === file.size && entry.stamps[key].sha256 === (await hashFile(path))

  // Without a hash, a file of the right size is ours only if it has not been written since its entry was.
  const sizes = Object.entries({ ...entry.companions, [entry.out]: entry.bytes })
  const bytes = path.endsWith('.preview.png')
    ? entry.previewBytes
    : sizes.find(([name]) => pathKey(name) === key)?.[1]
  const noted = await ifPresent(stat(entryPath(context, entry.out)))
  return file.size === bytes && noted !== undefined && file.mtimeMs <= noted.mtimeMs
}

export function nextRound(entry: LedgerEntry | undefined): number {
  return entry ? entry.round + (entry.state === 'saved' ? 1 : 0) : 0
}

/** The entry to store just before a file is written, so that a kill at any moment costs no second generation. */
export async function savingEntry(
  fields: Pick<LedgerEntry, 'out' | 'image' | 'job' | 'round' | 'runIds'> & Partial<LedgerEntry>,
): Promise<LedgerEntry> {
  const replacesMtimeMs = (await ifPresent(stat(fields.savedAs ?? fields.out)))?.mtimeMs
  return { ...fields, state: 'saving', replacesMtimeMs }
}

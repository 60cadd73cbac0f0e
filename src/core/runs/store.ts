import { rm, stat } from 'node:fs/promises'
import { join } from 'node:path'

import * as z from 'zod'

import type { Context } from '../base/context.js'
import { debug } from '../base/debug.js'
import { toModlyError } from '../base/errors.js'
import { requireRoom } from '../base/system/disk.js'
import { exists, listFolder } from '../base/system/files.js'
import { withLock } from '../base/system/lock.js'
import { readRecord, readRecordOrWarn, type RecordFormat, writeRecord } from '../base/system/records.js'
import { sha256 } from '../base/text/digest.js'
import { maskSecrets, maskSecretValues } from '../base/text/secrets.js'
import { ending, hasEnded, OWN_ID, type RunRecord, runRecord, type Standing } from './record.js'
import { removeSpool } from './spool.js'
import { upgradeRecord } from './upgrade.js'

// One file per run, and one per other name for it, so that nothing but a listing reads more than two.

export const RUN_FORMAT: RecordFormat<RunRecord> = {
  name: 'run record',
  version: 2,
  schema: runRecord,
  upgrade: upgradeRecord,
}

const pointer = z.object({ id: z.string().regex(OWN_ID), fingerprint: z.string().optional() })

export const POINTER_FORMAT: RecordFormat<z.infer<typeof pointer>> = {
  name: 'run index entry',
  version: 1,
  schema: pointer,
}

/** Makes are kept apart from the runs that they start, so that listing either reads none of the other. */
export type Shelf = 'runs' | 'makes'

export const shelfOf = (id: string): Shelf => (id.startsWith('make-') ? 'makes' : 'runs')
export const folderOf = ({ settings }: Context, shelf: Shelf) => join(settings.stateDir, shelf)
export const keyPath = ({ settings }: Context, hash: string) =>
  join(settings.stateDir, 'run-keys', `${hash}.json`)
export const runLogPath = ({ settings }: Context, id: string) =>
  join(settings.stateDir, 'run-logs', `${id}.log`)
const recordPath = (context: Context, id: string) => join(folderOf(context, shelfOf(id)), `${id}.json`)
const aliasPath = ({ settings }: Context, remoteId: string) =>
  join(settings.stateDir, 'run-ids', `${sha256(remoteId)}.json`)

/** Gives a failure to store the advice that fits the state folder, and leaves any other error as it is. */
export function explainUnrecorded({ settings }: Context, error: unknown): unknown {
  const failure = toModlyError(error)
  if (failure.kind !== 'STORAGE_FAILED') return error
  return failure.with({
    hint: `A run is recorded before it starts. Make ${settings.stateDir} writable and free some space, or set MODLY_STATE_DIR to another folder.`,
  })
}

/** Room for the first record is not enough: the run is lost unless its id can be stored after it is sent. */
export async function requireRoomToRecord(context: Context): Promise<void> {
  await requireRoom(folderOf(context, 'runs')).catch((error: unknown) => {
    throw explainUnrecorded(context, error)
  })
}

/** A record by our own id. One that is damaged is RECORD_UNREADABLE. */
export function loadRecord(context: Context, id: string): Promise<RunRecord | undefined> {
  return readRecord(recordPath(context, id), RUN_FORMAT)
}

/** As `loadRecord`, for a caller who looks past a damaged record. A listing is what reports those. */
export function readableRecord(context: Context, id: string): Promise<RunRecord | undefined> {
  return readRecordOrWarn(recordPath(context, id), RUN_FORMAT, ({ message }) => debug('queue', message))
}

/** When a record was last written, which even a damaged one tells. */
export async function recordWrittenAt(context: Context, id: string): Promise<number> {
  return (await stat(recordPath(context, id))).mtimeMs
}

/** A record by either of its ids. If it is damaged, the engine can still be asked about its own id. */
export async function findRecord(context: Context, runId: string): Promise<RunRecord | undefined> {
  if (OWN_ID.test(runId)) return loadRecord(context, runId)
  const alias = await readRecordOrWarn(aliasPath(context, runId), POINTER_FORMAT, context.warn)
  return alias && readRecordOrWarn(recordPath(context, alias.id), RUN_FORMAT, context.warn)
}

/** Every readable record, newest first, read one at a time. */
export async function* allRecords(context: Context, shelf: Shelf = 'runs'): AsyncIterable<RunRecord> {
  const folder = folderOf(context, shelf)
  for (const name of (await listFolder(folder)).reverse()) {
    if (!name.endsWith('.json') || name.startsWith('.')) continue
    const record = await readRecordOrWarn(join(folder, name), RUN_FORMAT, context.warn)
    if (record) yield record
  }
}

/** Later steps read a record's paths, ids and texts, so only secret params and what is there to be shown are masked. */
function withoutSecrets(record: RunRecord): RunRecord {
  const { kind, inputs, text, error, step, warnings, report } = record
  const shown = kind === 'make' && report ? report : { error: report?.error, step: report?.step }
  return {
    ...record,
    ...maskSecretValues({ inputs, text }),
    ...maskSecrets({ error, step, warnings }),
    report: report && { ...maskSecretValues(report), ...maskSecrets(shown) },
  }
}

export async function saveRecord(context: Context, record: RunRecord): Promise<void> {
  await writeRecord(recordPath(context, record.id), RUN_FORMAT, withoutSecrets(record))
}

export async function saveAlias(context: Context, remoteId: string, { id }: RunRecord): Promise<void> {
  await writeRecord(aliasPath(context, remoteId), POINTER_FORMAT, { id })
}

async function tidyFinished(context: Context, record: RunRecord): Promise<void> {
  const { id, remoteId } = record
  await removeSpool(context, id)
  // Its sender may have been killed between storing the engine's id and indexing it.
  if (remoteId && !(await exists(aliasPath(context, remoteId)))) await saveAlias(context, remoteId, record)
}

type Change = Partial<RunRecord> | ((current: RunRecord) => Partial<RunRecord> | undefined)

/** With Modly's id too, which may be the only one that the user has seen. */
function logState({ id, remoteId, state }: RunRecord): void {
  debug('queue', `run ${id}${remoteId ? ` (${remoteId})` : ''} is ${state}`)
}

/** Changes the record as it now is on disk, and gives the result. A finished run never changes again. */
export function updateRecord(
  context: Context,
  record: RunRecord,
  change: Change,
  signal?: AbortSignal,
): Promise<RunRecord> {
  const update = async () => {
    const stored = await loadRecord(context, record.id)
    const current = stored ?? record
    const changes = typeof change === 'function' ? change(current) : change
    if (hasEnded(current) || !changes) return current
    const updated = { ...current, ...changes, updatedAt: new Date().toISOString() }
    // One that was removed meanwhile, as refused or pruned, stays gone.
    if (!stored) return updated
    await saveRecord(context, updated)
    if (updated.state !== current.state) logState(updated)
    if (hasEnded(updated)) await tidyFinished(context, updated)
    return updated
  }
  return withLock(join(context.settings.stateDir, 'locks', `record-${record.id.slice(-2)}`), update, signal)
}

export function finishRecord(context: Context, record: RunRecord, last: Standing): Promise<RunRecord> {
  return updateRecord(context, record, ending(last))
}

/** Removes a record, and the index entries that still lead to it. The run's result stays. */
export async function removeRecord(context: Context, { id, remoteId, keyHash }: RunRecord): Promise<void> {
  const pointers = [remoteId && aliasPath(context, remoteId), keyHash && keyPath(context, keyHash)]
  for (const path of pointers) {
    if (path && (await readRecordOrWarn(path, POINTER_FORMAT, context.warn))?.id === id)
      await rm(path, { force: true })
  }
  await removeSpool(context, id)
  await rm(runLogPath(context, id), { force: true })
  await rm(recordPath(context, id), { force: true })
}

import { rm, writeFile } from 'node:fs/promises'
import { join } from 'node:path'

import * as z from 'zod'

import type { Context } from '../../base/context.js'
import { ModlyError } from '../../base/errors.js'
import { sweepPartialFiles } from '../../base/system/atomic-write.js'
import { exists, listFolder, makeFolder } from '../../base/system/files.js'
import { withLock } from '../../base/system/lock.js'
import { checkProcess } from '../../base/system/process-identity.js'
import { readRecord, readRecordOrWarn, type RecordFormat, writeRecord } from '../../base/system/records.js'
import { maskSecrets } from '../../base/text/secrets.js'
import { MAKE_FORMAT, MAKE_ID, type MakeRecord, storedError } from './record.js'

// A make's record is written by its worker alone, for as long as that lives. Others ask it to stop with a second file.

const DAY_MS = 24 * 60 * 60_000
/** A worker that cannot be told from a stranger with its pid is believed while it writes at least this often. */
const UNPROVEN_LIFE_MS = 5 * 60_000

const latest = z.object({ id: z.string().regex(MAKE_ID) })
const LATEST_FORMAT: RecordFormat<z.infer<typeof latest>> = {
  name: 'index entry of a make',
  version: 1,
  schema: latest,
}

const folderOf = ({ settings }: Context) => join(settings.stateDir, 'makes')
const recordPath = (context: Context, id: string) => join(folderOf(context), `${id}.json`)
const cancelPath = (context: Context, id: string) => join(folderOf(context), `${id}.cancel`)
const latestPath = (context: Context, fingerprint: string) =>
  join(folderOf(context), 'latest', `${fingerprint}.json`)

function withIndexLock<T>({ settings }: Context, work: () => Promise<T>): Promise<T> {
  return withLock(join(settings.stateDir, 'locks', 'makes'), work)
}

export function saveMake(context: Context, record: MakeRecord): Promise<void> {
  const stamped = { ...record, updatedAt: new Date().toISOString() }
  return writeRecord(recordPath(context, record.id), MAKE_FORMAT, maskSecrets(stamped))
}

/** The record as it is stored, even if its worker has died. */
export async function loadMake(context: Context, id: string): Promise<MakeRecord | undefined> {
  return MAKE_ID.test(id) ? readRecord(recordPath(context, id), MAKE_FORMAT) : undefined
}

export function isGoing({ state, worker, updatedAt }: MakeRecord): boolean {
  if (state !== 'running') return false
  const seen = checkProcess(worker)
  return seen === 'unknown' ? Date.now() - Date.parse(updatedAt) < UNPROVEN_LIFE_MS : seen === 'running'
}

function workerLost(id: string): ModlyError {
  return new ModlyError('RUN_FAILED', `The process that was doing ${id} ended before the work did.`, {
    hint: 'Ask for the same again: that skips what is finished, picks up a run that is still going, and does the rest.',
    details: { reason: 'worker_lost', makeId: id },
  })
}

/** A make as it truly stands: one whose worker has gone without a last word has failed. It changes nothing. */
export async function currentMake(context: Context, id: string): Promise<MakeRecord> {
  const seen = await loadMake(context, id)
  if (seen?.sameAs) return currentMake(context, seen.sameAs)
  if (seen && (seen.state !== 'running' || isGoing(seen))) return seen
  // The worker may have stored its end between the reading and the look at its process.
  const record = seen && (await loadMake(context, id))
  if (!record) {
    throw new ModlyError('NOT_FOUND', `There is no make "${id}".`, {
      hint: 'Check the id. If it is lost or was pruned, ask for the same again: that skips what is finished and joins what is running.',
      details: { makeId: id },
    })
  }
  return record.state === 'running'
    ? { ...record, state: 'failed', error: storedError(workerLost(id)) }
    : record
}

export async function* allMakes(context: Context): AsyncIterable<MakeRecord> {
  for (const name of await listFolder(folderOf(context))) {
    if (!name.endsWith('.json') || !MAKE_ID.test(name.slice(0, -'.json'.length))) continue
    const record = await readRecordOrWarn(join(folderOf(context), name), MAKE_FORMAT, context.warn)
    if (record) yield record
  }
}

/** Stores a make as the one that does its work, unless another is still doing that. Then it gives the other's id. */
export function claimWork(
  context: Context,
  record: MakeRecord,
  fingerprint: string,
): Promise<string | undefined> {
  const path = latestPath(context, fingerprint)
  return withIndexLock(context, async () => {
    const id = (await readRecordOrWarn(path, LATEST_FORMAT, context.warn))?.id
    const other = id && (await readRecordOrWarn(recordPath(context, id), MAKE_FORMAT, context.warn))
    if (other && isGoing(other) && !(await isCancelAsked(context, other.id))) return other.id
    await writeRecord(path, LATEST_FORMAT, { id: record.id })
    await saveMake(context, { ...record, fingerprint })
    return undefined
  })
}

export async function askToCancel(context: Context, id: string): Promise<void> {
  await makeFolder(folderOf(context), 0o700)
  await writeFile(cancelPath(context, id), '', { mode: 0o600 })
}

export const isCancelAsked = (context: Context, id: string) => exists(cancelPath(context, id))

export async function removeMake(
  context: Context,
  { id, fingerprint }: Pick<MakeRecord, 'id' | 'fingerprint'>,
): Promise<void> {
  if (fingerprint) {
    const path = latestPath(context, fingerprint)
    await withIndexLock(context, async () => {
      if ((await readRecordOrWarn(path, LATEST_FORMAT, context.warn))?.id === id)
        await rm(path, { force: true })
    })
  }
  await rm(cancelPath(context, id), { force: true })
  await rm(recordPath(context, id), { force: true })
}

/** Removes the records of makes that ended, or lost their worker, long enough ago. It gives their number. */
export async function pruneMakes(context: Context, olderThanDays: number): Promise<number> {
  let removed = 0
  for await (const record of allMakes(context)) {
    if (isGoing(record) || Date.now() - Date.parse(record.updatedAt) < olderThanDays * DAY_MS) continue
    await removeMake(context, record)
    removed++
  }
  await sweepPartialFiles(folderOf(context))
  return removed
}

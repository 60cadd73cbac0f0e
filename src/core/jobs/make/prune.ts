import { rm, stat } from 'node:fs/promises'
import { join } from 'node:path'

import type { Context } from '../../base/context.js'
import { ignoring } from '../../base/debug.js'
import { exists, ifPresent, listFolder } from '../../base/system/files.js'
import { findRecord, keyPath } from '../../runs/store.js'
import { pruneSteps } from '../../steps/step-store.js'
import { embeddedFolder } from '../workflows/saved-inputs.js'
import {
  allLedgerEntries,
  fileOf,
  type LedgerEntry,
  readLedger,
  removeLedger,
  withOutputLock,
} from './ledger.js'
import { requestsFolder } from './repeats.js'

const DAY_MS = 24 * 60 * 60_000

async function isSpent(entry: LedgerEntry | undefined): Promise<boolean> {
  if (entry?.state !== 'saved') return false
  for (const path of [fileOf(entry), ...Object.keys(entry.companions ?? {})]) {
    if (await exists(path).catch(ignoring(`looking for ${path}`, true))) return false
  }
  return true
}

/** Without its entry a file's rounds start again, and the first would pick up these runs in place of making new ones. */
async function releaseRuns(context: Context, { runIds }: LedgerEntry): Promise<void> {
  for (const runId of runIds) {
    const keyHash = (await findRecord(context, runId).catch(ignoring(`reading run ${runId}`)))?.keyHash
    if (keyHash) await rm(keyPath(context, keyHash), { force: true })
  }
}

async function removeOldFiles(folder: string, olderThanMs: number): Promise<void> {
  for (const name of await listFolder(folder)) {
    const stats = await ifPresent(stat(join(folder, name)))
    if (stats?.isFile() && Date.now() - stats.mtimeMs >= olderThanMs)
      await rm(join(folder, name), { force: true })
  }
}

/** Removes what `make` knows of files that are gone and of runs that were pruned. It gives the number of those files. */
export async function pruneMade(context: Context, olderThanDays: number): Promise<number> {
  let removed = 0
  for await (const { out } of allLedgerEntries(context)) {
    await withOutputLock(context, out, async () => {
      const entry = await readLedger(context, out)
      if (!entry || !(await isSpent(entry))) return
      await releaseRuns(context, entry)
      await removeLedger(context, out)
      removed++
    })
  }
  await pruneSteps(context)
  for (const folder of [requestsFolder(context), embeddedFolder(context)])
    await removeOldFiles(folder, olderThanDays * DAY_MS)
  return removed
}

import { randomUUID } from 'node:crypto'
import { lstat } from 'node:fs/promises'
import { join } from 'node:path'

import type { Context } from '../../base/context.js'
import { renamePatiently } from '../../base/system/atomic-write.js'
import { killTree } from '../../base/system/child-process.js'
import { listFolder, removeInside } from '../../base/system/files.js'
import { readInstalled } from '../installed.js'
import { readJournal } from '../setup/journal.js'
import { tidyUp } from '../warnings.js'
import { readReceipt } from './receipt.js'
import {
  BACKUP_NAME,
  isTaken,
  KEPT_PREFIX,
  LAYOUT_FILE,
  listBackups,
  nextBackupPath,
  type Slot,
  UNCONFIRMED_FILE,
} from './slot.js'

export interface Settlement {
  /** Whether an unfinished change was taken back. */
  wasUndone: boolean
  /** Where the replaced version is kept now. */
  backup: string | undefined
}

/** Takes a version out of use in one step. Deleting it takes many, and is left to the next `settle`. */
export function discard({ home }: Slot, path: string): Promise<void> {
  return renamePatiently(path, join(home, `scrap-${randomUUID()}`))
}

/** Discards a replaced version, but for a git clone, which may hold work that is nowhere else. */
export async function retire(context: Context, slot: Slot, path: string): Promise<void> {
  if ((await lstat(path)).isSymbolicLink() || !(await isTaken(join(path, '.git')))) return discard(slot, path)
  const kept = join(slot.home, `${KEPT_PREFIX}${Date.now()}`)
  await renamePatiently(path, kept)
  context.warn({
    code: 'CLONE_KEPT',
    message: `An earlier ${slot.id} is a git clone, so it was not deleted. It is now ${kept}.`,
  })
}

/** The backup to go back to: the newest that worked, else the newest. */
export async function bestBackup(context: Context, slot: Slot): Promise<string | undefined> {
  const backups = await listBackups(slot)
  for (const path of backups) {
    const { state } = await readInstalled(context, path)
    if (state === 'ready' && !(await readReceipt(context, path))?.failedToLoad) return path
  }
  return backups[0]
}

/** A second guard after that of setup/child.ts, which ends a setup whose command was killed. */
async function stopOrphanedSetup(context: Context, folder: string): Promise<void> {
  const { status, pid, pidBirth: birth } = (await readJournal(context, folder)) ?? {}
  if (status === 'running' && pid && birth) killTree({ pid, birth })
}

/** Keeps the newest backup and the best, so that a run of broken versions never pushes out the last good one. */
async function clearLeftovers(context: Context, slot: Slot): Promise<void> {
  const older = (await listBackups(slot)).slice(1)
  const best = older.length > 0 ? await bestBackup(context, slot) : undefined
  for (const path of older) if (path !== best) await retire(context, slot, path)

  for (const name of await listFolder(slot.home)) {
    if (name === 'lock' || name === LAYOUT_FILE || BACKUP_NAME.test(name) || name.startsWith(KEPT_PREFIX))
      continue
    // One that holds a file in use is left for later, and does not keep the others.
    await tidyUp(context, () => removeInside(slot.home, join(slot.home, name)))
  }
}

/**
 * Ends whatever change a slot is in: an unconfirmed version gives way to the one that it replaced, and otherwise
 * that one becomes a backup. It needs the slot's lock, and may itself be cut short and repeated.
 */
export async function settle(context: Context, slot: Slot): Promise<Settlement> {
  const { live, outgoing } = slot
  let wasUndone = await isTaken(join(live, UNCONFIRMED_FILE))
  if (wasUndone) {
    await stopOrphanedSetup(context, live)
    await discard(slot, live)
  }

  let backup: string | undefined
  if (await isTaken(outgoing)) {
    if (await isTaken(live)) backup = await nextBackupPath(slot)
    else wasUndone = true
    await renamePatiently(outgoing, backup ?? live)
  }

  await tidyUp(context, () => clearLeftovers(context, slot))
  return { wasUndone, backup }
}

import { lstat } from 'node:fs/promises'
import { join } from 'node:path'

import { ifPresent, listFolder } from '../../base/system/files.js'
import { RECORDS_FOLDER } from '../markers.js'

/*
 * Each extension has a folder of ours, `<extensions>/.modly-cli/<id>`. It is on the same disk as the extension, so
 * every change is a rename, and it is one level too deep for Modly to load or restore anything in it.
 *
 *   candidate     the new version while it is copied
 *   outgoing      the replaced version, until the new one is confirmed
 *   backup-<ms>   an earlier version. Its venv names the extension's own path, so it works again once moved back.
 *   kept-<ms>     an earlier version that is a git clone, which only the user may delete
 *   scrap-<n>     waiting to be deleted
 *   lock, layout.json
 *
 * These names are the whole state, so `settle` can finish or undo a change that stopped at any point.
 */

export const STORE_FOLDER = '.modly-cli'
export const LAYOUT_FILE = 'layout.json'
export const KEPT_PREFIX = 'kept-'
export const BACKUP_NAME = /^backup-(\d+)$/

/** While this file is in the installed folder, that version is on trial. Deleting it is the commit. */
export const UNCONFIRMED_FILE = join(RECORDS_FOLDER, 'unconfirmed')

export interface Slot {
  id: string
  extensionsDir: string
  /** The folder that Modly loads. */
  live: string
  home: string
  candidate: string
  outgoing: string
}

export function slotOf(extensionsDir: string, id: string): Slot {
  const home = join(extensionsDir, STORE_FOLDER, id)
  const live = join(extensionsDir, id)
  return {
    id,
    extensionsDir,
    live,
    home,
    candidate: join(home, 'candidate'),
    outgoing: join(home, 'outgoing'),
  }
}

/** Whether the name is taken, be it by a link to nowhere. */
export async function isTaken(path: string): Promise<boolean> {
  return (await ifPresent(lstat(path))) !== undefined
}

async function backupTimes({ home }: Slot): Promise<number[]> {
  const times = (await listFolder(home)).flatMap((name) => BACKUP_NAME.exec(name)?.[1] ?? [])
  return times.map(Number).sort((a, b) => b - a)
}

/** The paths of the backups, newest first. */
export async function listBackups(slot: Slot): Promise<string[]> {
  return (await backupTimes(slot)).map((time) => join(slot.home, `backup-${time}`))
}

/** A name that sorts after every backup, even if the clock went back. */
export async function nextBackupPath(slot: Slot): Promise<string> {
  const [newest = 0] = await backupTimes(slot)
  return join(slot.home, `backup-${Math.max(Date.now(), newest + 1)}`)
}

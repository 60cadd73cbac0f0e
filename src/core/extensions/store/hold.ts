import { rm, rmdir } from 'node:fs/promises'
import { dirname, join } from 'node:path'

import * as z from 'zod'

import type { Context } from '../../base/context.js'
import { ignoring } from '../../base/debug.js'
import { isError, ModlyError, systemCode } from '../../base/errors.js'
import { listFolder } from '../../base/system/files.js'
import { acquireLock, lockHolders, type Release } from '../../base/system/lock.js'
import { readRecord, type RecordFormat, writeRecord } from '../../base/system/records.js'
import { isModlyElsewhere } from '../../modly/location.js'
import { sweepScratchFolders } from '../../modly/workspace.js'
import { type Resolution, resolveExtensionsDir } from '../folder.js'
import { isExtensionId } from '../manifest.js'
import { reloadWhenIdle } from '../reload.js'
import { statusCommand } from '../setup/lock.js'
import { tidyUp } from '../warnings.js'
import { settle } from './settle.js'
import {
  BACKUP_NAME,
  isTaken,
  KEPT_PREFIX,
  LAYOUT_FILE,
  listBackups,
  type Slot,
  slotOf,
  STORE_FOLDER,
  UNCONFIRMED_FILE,
} from './slot.js'
import { unloadBeforeMove } from './unload.js'

/** Long enough for another command's recovery to pass, and no match for an installation. */
const LOCK_WAIT_MS = 500

/** Versions the layout that slot.ts describes. */
const LAYOUT: RecordFormat<object> = { name: 'backup folder', version: 1, schema: z.object({}) }

const removeIfEmpty = (folder: string) => rmdir(folder).catch(ignoring('removing an empty folder'))

async function lockSlot({ signal }: Context, { home }: Slot, waitMs: number): Promise<Release | undefined> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await acquireLock(join(home, 'lock'), { waitMs, signal })
    } catch (error) {
      // The last holder removed the empty folders just as we made them.
      if (systemCode(error) !== 'ENOENT' || attempt === 5) throw error
    }
  }
}

async function requireKnownLayout({ home }: Slot): Promise<void> {
  const path = join(home, LAYOUT_FILE)
  const layout = await readRecord(path, LAYOUT).catch((error: unknown) => {
    if (!isError(error, 'RECORD_UNREADABLE') || error.details?.reason !== 'damaged') throw error
  })
  if (!layout) await writeRecord(path, LAYOUT, {})
}

/** Runs `work` with the lock on a slot that has been settled. Where nothing is kept, nothing of ours remains. */
async function whileLocked<T>(
  context: Context,
  slot: Slot,
  release: Release,
  work: () => Promise<T>,
): Promise<T> {
  try {
    await requireKnownLayout(slot)
    try {
      if (await isTaken(join(slot.live, UNCONFIRMED_FILE))) await unloadBeforeMove(context, slot)
      if ((await settle(context, slot)).wasUndone) {
        const message = `A change to ${slot.id} had been cut short, and was taken back.`
        context.warn({ code: 'INTERRUPTED_CHANGE_UNDONE', message })
        await reloadWhenIdle(context, slot.extensionsDir)
      }
      return await work()
    } finally {
      if ((await listBackups(slot)).length === 0) await rm(join(slot.home, LAYOUT_FILE), { force: true })
    }
  } finally {
    await tidyUp(context, release)
    for (const folder of [join(slot.home, 'lock'), slot.home, dirname(slot.home)]) await removeIfEmpty(folder)
  }
}

/** Whether a command is changing this extension now. */
export async function isHeld({ home }: Slot): Promise<boolean> {
  return (await lockHolders(join(home, 'lock'))).length > 0
}

/** Runs `work` as the only command that changes this extension, or fails with EXTENSION_BUSY. */
export async function holdSlot<T>(context: Context, slot: Slot, work: () => Promise<T>): Promise<T> {
  const release = await lockSlot(context, slot, LOCK_WAIT_MS)
  if (release) return whileLocked(context, slot, release, work)
  throw new ModlyError('EXTENSION_BUSY', `Another command is changing ${slot.id}.`, {
    hint: `Wait for it to end. \`${statusCommand(context, slot.live, false)} --follow\` shows its setup.`,
    details: { id: slot.id },
  })
}

async function recover(context: Context, slot: Slot): Promise<void> {
  const names = (await listFolder(slot.home)).filter(
    (name) => name !== LAYOUT_FILE && !name.startsWith(KEPT_PREFIX),
  )
  // The usual state needs no lock. A second backup may be one that could not be deleted.
  if (names.length === 1 && BACKUP_NAME.test(names.join())) return
  const release = await lockSlot(context, slot, 0)
  if (release) await whileLocked(context, slot, release, () => Promise.resolve())
}

/** Finds the extensions folder, and first clears up after any command that was killed while changing it. */
export async function openExtensionsDir(context: Context, given: string | undefined): Promise<Resolution> {
  const resolution = await resolveExtensionsDir(context, given)
  // Tools only look: no MCP call changes an extension.
  if (context.surface !== 'cli') return resolution

  const store = join(resolution.extensionsDir, STORE_FOLDER)
  for (const id of (await listFolder(store)).filter(isExtensionId)) {
    await tidyUp(context, () => recover(context, slotOf(resolution.extensionsDir, id)))
  }
  await removeIfEmpty(store)
  await tidyUp(context, () => sweepScratchFolders(context))
  context.signal.throwIfAborted()
  return resolution
}

/** The same clearing up, for a command that needs no extensions folder. */
export async function recoverExtensions(context: Context): Promise<void> {
  if (await isModlyElsewhere(context)) return
  await openExtensionsDir(context, undefined).catch((error: unknown) => {
    if (!isError(error, 'EXTENSIONS_DIR_UNRESOLVABLE')) throw error
  })
}

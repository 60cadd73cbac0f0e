import type { Context } from '../base/context.js'
import { ModlyError } from '../base/errors.js'
import { renamePatiently } from '../base/system/atomic-write.js'
import { notInstalled, requireExtensionId, warnOfDuplicateIds } from './ids.js'
import { readInstalled } from './installed.js'
import { readExtensionManifest } from './manifest.js'
import { reloadAndVerify } from './reload.js'
import { refuseLiveSetup } from './setup/lock.js'
import { holdSlot, openExtensionsDir } from './store/hold.js'
import { describeSource, readReceipt } from './store/receipt.js'
import { bestBackup, settle } from './store/settle.js'
import { isTaken, type Slot, slotOf } from './store/slot.js'
import { unloadBeforeMove } from './store/unload.js'

async function swapWithBackup(context: Context, slot: Slot): Promise<void> {
  const backup = await bestBackup(context, slot)
  if (!backup) {
    throw new ModlyError('NOT_FOUND', `No previous version of ${slot.id} is kept.`, {
      hint: 'Install the version that you want with `modly ext install <owner/name> --ref <tag or commit>`.',
      details: { id: slot.id, reason: 'no_backup' },
    })
  }
  await refuseLiveSetup(context, slot.live, null)
  await unloadBeforeMove(context, slot)
  try {
    if (await isTaken(slot.live)) await renamePatiently(slot.live, slot.outgoing)
    await renamePatiently(backup, slot.live)
  } finally {
    await settle(context, slot)
  }
}

/** `ext rollback`: the installed version and the backup change places, so a second rollback undoes the first. */
export async function rollBackExtension(context: Context, id: string, extensionsDirFlag: string | undefined) {
  requireExtensionId(id)
  const { extensionsDir } = await openExtensionsDir(context, extensionsDirFlag)
  const slot = slotOf(extensionsDir, id)
  if (!(await isTaken(slot.live)) && !(await isTaken(slot.home)))
    throw await notInstalled(context, extensionsDir, id)

  return holdSlot(context, slot, async () => {
    const replacedVersion = (await readExtensionManifest(slot.live)).manifest?.version ?? null
    await swapWithBackup(context, slot)
    const { manifest, state, problem } = await readInstalled(context, slot.live)
    if (problem)
      context.warn({
        code: 'EXTENSION_NOT_READY',
        message: `The version that is back is not ready. ${problem}`,
      })
    const load = manifest && (await reloadAndVerify(context, manifest, extensionsDir))
    load?.warnings.slice(0, 1).forEach(context.warn)
    const hasDuplicates = await warnOfDuplicateIds(context, slot)
    return {
      id,
      version: manifest?.version ?? null,
      replacedVersion,
      ...describeSource((await readReceipt(context, slot.live))?.source),
      path: slot.live,
      state,
      verified: load?.verdict === 'loaded' && !hasDuplicates,
      reload: load?.reload ?? { requested: false, succeeded: false },
    }
  })
}

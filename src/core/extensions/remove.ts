import { lstat } from 'node:fs/promises'
import { join } from 'node:path'

import type { Context } from '../base/context.js'
import { invalid, ModlyError } from '../base/errors.js'
import { type Hint, hint } from '../base/hint.js'
import { ifPresent } from '../base/system/files.js'
import { describeOtherRun, findActiveRun, findOtherRuns } from '../runs/busy.js'
import { callTo } from '../runs/recovery.js'
import { notInstalled, requireExtensionId, warnOfDuplicateIds } from './ids.js'
import { appLeftovers } from './markers.js'
import { reloadWhenIdle } from './reload.js'
import { refuseLiveSetup } from './setup/lock.js'
import { holdSlot, openExtensionsDir } from './store/hold.js'
import { discard, settle } from './store/settle.js'
import { isTaken, listBackups, type Slot, slotOf } from './store/slot.js'
import { unloadBeforeMove } from './store/unload.js'

export interface RemoveRequest {
  id: string
  yes: boolean
  extensionsDir?: string | undefined
}

async function askToRemove({ terminal }: Context, { id, live }: Slot, isLinked: boolean): Promise<void> {
  const what = isLinked ? `the link ${live}, but not its source` : `${live} with its venv and backups`
  if (await terminal?.confirm?.(`Delete ${what}?`)) return
  throw invalid(`${id} was not removed, because that would delete ${what}, and you have not agreed.`, {
    field: 'yes',
    reason: 'confirmation_required',
    hint: `Run \`modly ext remove ${id} --yes\`.`,
  })
}

async function refuseWhileInUse(context: Context, id: string): Promise<void> {
  const usesIt = (modelId: unknown) => String(modelId).startsWith(`${id}/`)
  const busy = (subject: string, runId: string, advice: string | Hint) =>
    new ModlyError('BACKEND_BUSY', `${subject} is using ${id}, and would break without it.`, {
      hint: advice,
      details: { runId },
    })
  const own = await findActiveRun(context)
  if (own && usesIt(own.inputs.modelId))
    throw busy(`Run ${own.runId}`, own.runId, hint`Wait for it with ${callTo('wait', own)}, or cancel it.`)
  const other = (await findOtherRuns(context)).find(({ modelId }) => usesIt(modelId))
  if (other) throw busy(describeOtherRun(other), other.runId, 'Wait for it, or end it where it was begun.')
}

/** Ours and the Modly app's own, which it would restore at its next start. */
async function allBackups(slot: Slot): Promise<string[]> {
  const { extensionsDir, id } = slot
  const names = await appLeftovers(extensionsDir, id, 'backup')
  return [...(await listBackups(slot)), ...names.map((name) => join(extensionsDir, name))]
}

/** `ext remove`. Everything goes by a rename, which moves a link and never what it points at. */
export async function removeExtension(context: Context, { id, yes, extensionsDir: given }: RemoveRequest) {
  requireExtensionId(id)
  const { extensionsDir } = await openExtensionsDir(context, given)
  const slot = slotOf(extensionsDir, id)
  const stats = await ifPresent(lstat(slot.live))
  if (!stats && (await allBackups(slot)).length === 0) throw await notInstalled(context, extensionsDir, id)
  const linked = stats?.isSymbolicLink() ?? false
  await refuseWhileInUse(context, id)
  if (!yes) await askToRemove(context, slot, linked)

  return holdSlot(context, slot, async () => {
    await refuseLiveSetup(context, slot.live, null)
    await unloadBeforeMove(context, slot)
    const backups = await allBackups(slot)
    const markers = await appLeftovers(extensionsDir, id, 'registration-pending')
    // The extension goes first: if its folder is in use, its backups are still there.
    if (await isTaken(slot.live)) await discard(slot, slot.live)
    for (const path of [...backups, ...markers.map((name) => join(extensionsDir, name))])
      await discard(slot, path)

    const { reload, warning } = await reloadWhenIdle(context)
    if (warning) context.warn(warning)
    await warnOfDuplicateIds(context, slot)
    await settle(context, slot)
    return { id, path: slot.live, removed: true, linked, backupsRemoved: backups.length, reload }
  })
}

import { mkdir, rm } from 'node:fs/promises'
import { dirname, join } from 'node:path'

import type { Context } from '../base/context.js'
import { ignoring } from '../base/debug.js'
import { ModlyError, toModlyError } from '../base/errors.js'
import { renamePatiently } from '../base/system/atomic-write.js'
import { removeInside } from '../base/system/files.js'
import { appLeftovers, INCOMPLETE_MARKER } from './markers.js'
import { refuseLiveSetup } from './setup/lock.js'
import { buildCandidate, linkCandidate, type NewVersion } from './store/candidate.js'
import { holdSlot } from './store/hold.js'
import { type Receipt, writeReceipt } from './store/receipt.js'
import { discard, retire, settle } from './store/settle.js'
import { isTaken, type Slot, UNCONFIRMED_FILE } from './store/slot.js'
import { unloadBeforeMove } from './store/unload.js'
import { tidyUp } from './warnings.js'

export interface Backup {
  path: string | null
  expected: boolean
  created: boolean
  restored: boolean | null
}

/** What trying the new version in its final place showed. */
export interface Trial {
  failedToLoad: boolean
  keepsBackup: boolean
}

function stepFailed(
  code: 'APPLY_COPY_FAILED' | 'APPLY_PROMOTE_FAILED',
  error: unknown,
  details: object,
): ModlyError {
  const cause = toModlyError(error)
  if (cause.kind === 'INTERRUPTED') return cause
  const step = code === 'APPLY_COPY_FAILED' ? 'copied or compiled' : 'moved into place'
  const hint = cause.kind === 'STORAGE_FAILED' ? cause.hint : undefined
  return new ModlyError(code, `The new version could not be ${step}. ${cause.message}`, {
    hint,
    details: { apply: { code, ...details } },
  })
}

async function promote(context: Context, slot: Slot, stagePath: string): Promise<void> {
  const expected = await isTaken(slot.live)
  let created = false
  try {
    if (expected) await renamePatiently(slot.live, slot.outgoing)
    created = expected
    await renamePatiently(slot.candidate, slot.live)
  } catch (error) {
    const { wasUndone } = await settle(context, slot).catch(
      ignoring('undoing a replacement', { wasUndone: false }),
    )
    const backup: Backup = {
      path: created ? slot.outgoing : null,
      expected,
      created,
      restored: created ? wasUndone : null,
    }
    throw stepFailed('APPLY_PROMOTE_FAILED', error, { phase: 'promote', stagePath, backup })
  }
}

async function confirm(
  context: Context,
  slot: Slot,
  receipt: Receipt | undefined,
  trial: Trial,
): Promise<Backup> {
  const created = await isTaken(slot.outgoing)
  if (receipt && trial.failedToLoad) await writeReceipt(slot.live, { ...receipt, failedToLoad: true })
  await rm(join(slot.live, UNCONFIRMED_FILE), { force: true })
  if (created && !trial.keepsBackup) await tidyUp(context, () => retire(context, slot, slot.outgoing))
  const { backup = slot.outgoing } = (await tidyUp(context, () => settle(context, slot))) ?? {}
  return { path: created ? backup : null, expected: created, created, restored: created ? false : null }
}

/** Lets Modly load the version that is on trial, once its setup has ended. */
export async function unmark({ extensionsDir, id, live }: Slot): Promise<void> {
  for (const name of await appLeftovers(extensionsDir, id, 'registration-pending')) {
    await removeInside(extensionsDir, join(extensionsDir, name))
  }
  await rm(join(live, INCOMPLETE_MARKER), { force: true })
}

/**
 * Puts a new version in an extension's place, and keeps it if `tryOut` returns. If that throws, or this process is
 * killed before it returns, the previous version comes back. A link carries no marker, so after a kill it stays.
 */
export async function replaceExtension<T extends Trial>(
  context: Context,
  slot: Slot,
  version: NewVersion,
  tryOut: () => Promise<T>,
): Promise<T & { backup: Backup }> {
  const stagePath = version.stage.path
  const copyFailed = (error: unknown) => {
    throw stepFailed('APPLY_COPY_FAILED', error, { phase: 'copy_candidate', stagePath })
  }
  await mkdir(dirname(slot.home), { recursive: true }).catch(copyFailed)
  return holdSlot(context, slot, async () => {
    await refuseLiveSetup(context, slot.live, null)
    let isLinkOnTrial = false
    try {
      const building = version.isLinked
        ? linkCandidate(slot.candidate, version)
        : buildCandidate(context, slot.candidate, version)
      const receipt = await building.catch(copyFailed)
      await unloadBeforeMove(context, slot)
      await promote(context, slot, stagePath)
      isLinkOnTrial = version.isLinked ?? false
      const trial = await tryOut()
      isLinkOnTrial = false
      return { ...trial, backup: await confirm(context, slot, receipt, trial) }
    } catch (error) {
      if (isLinkOnTrial) await tidyUp(context, () => discard(slot, slot.live))
      await tidyUp(context, () => settle(context, slot))
      throw error
    }
  })
}

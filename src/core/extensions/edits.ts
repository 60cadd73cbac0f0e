/* An extension that is being written changes without a new version number. This keeps Modly in step. */
import { lstat, readFile, realpath } from 'node:fs/promises'
import { join } from 'node:path'

import type { Context } from '../base/context.js'
import { ignoring } from '../base/debug.js'
import { isError, ModlyError } from '../base/errors.js'
import { writeAtomically } from '../base/system/atomic-write.js'
import { ifPresent } from '../base/system/files.js'
import { commandLine } from '../base/text/format.js'
import { unloadAllModels } from '../modly/active-model.js'
import { readModlyApp } from '../modly/app.js'
import { isModlyElsewhere } from '../modly/location.js'
import { whileIdle } from '../runs/busy.js'
import { isExtensionId, readExtensionManifest } from './manifest.js'
import { reloadAndVerify } from './reload.js'
import { isRescanDue } from './rescan.js'
import { digestCode } from './stage/contents.js'

const stampPath = ({ settings }: Context, id: string) => join(settings.stateDir, 'linked', id)

/** With the time too, since Modly may have loaded an edit that was undone since. */
async function stampOf(folder: string): Promise<string> {
  const { revision, editedAt } = await digestCode(folder)
  return `${revision} ${editedAt}`
}

export async function noteLoaded(
  context: Context,
  id: string,
  folder: string,
  stamp?: string,
): Promise<void> {
  await writeAtomically(stampPath(context, id), stamp ?? (await stampOf(folder)), { replace: true })
}

/** Modly keeps a model's code until it reloads. So this reloads it after an edit of a linked one, or an install during a run. */
export async function loadEdits(context: Context, modelId: string): Promise<void> {
  const [id] = modelId.split('/')
  if (!isExtensionId(id) || context.isReadOnly) return
  const folder = join((await readModlyApp(context.settings)).extensionsDir, id)
  const isLinked = (await lstat(folder).catch(ignoring('looking for a linked extension')))?.isSymbolicLink()
  const isDue = await isRescanDue(context, id)
  if (!isLinked && !isDue) return
  const { manifest } = await readExtensionManifest(folder)
  if (manifest?.type !== 'model' || (await isModlyElsewhere(context))) return
  const [stamp, loaded] = await Promise.all([
    stampOf(folder),
    ifPresent(readFile(stampPath(context, id), 'utf8')),
  ])
  if (stamp === loaded && !isDue) return

  const busy = new ModlyError('BACKEND_BUSY', `${id} has changed, and Modly cannot load that during a run.`, {
    hint: 'Wait for the run to end, or cancel it. Then run this again.',
  })
  try {
    // A reload alone would leave the old worker in the GPU's memory.
    await whileIdle(context, { force: false }, () => unloadAllModels(context))
  } catch (error) {
    if (!isError(error, 'BACKEND_BUSY')) throw error
    if (loaded === undefined && !isDue) return // Modly's window linked it, and no edit is known.
    throw busy
  }
  const { reload, verdict, warnings } = await reloadAndVerify(context, manifest)
  if (!reload.requested) throw busy
  if (verdict === 'failed' || !reload.succeeded) {
    const test = commandLine(
      ['modly', 'ext', 'test', await realpath(folder), '--allow-third-party'],
      context.settings.platform,
    )
    throw new ModlyError('RUN_FAILED', warnings[0]?.message ?? '', {
      hint: `\`${test}\` shows the file and the line.`,
    })
  }
  await noteLoaded(context, id, folder, stamp)
}

import type { Context } from '../../base/context.js'
import { noteIgnored } from '../../base/debug.js'
import { ModlyError } from '../../base/errors.js'
import { unloadAllModels } from '../../modly/active-model.js'
import { whileIdle } from '../../runs/busy.js'
import { readExtensionManifest } from '../manifest.js'
import { isTaken, type Slot } from './slot.js'

/**
 * Ends Modly's workers before an installed model is moved. One that runs from its venv keeps Windows from moving it,
 * and a reload would only forget that worker. A Modly that is busy or away is left alone, and the move is still tried.
 */
export async function unloadBeforeMove(context: Context, { live }: Slot): Promise<void> {
  if (!(await isTaken(live)) || (await readExtensionManifest(live)).manifest?.type === 'process') return
  try {
    await whileIdle(context, { force: false }, () => unloadAllModels(context))
  } catch (error) {
    context.signal.throwIfAborted()
    if (!(error instanceof ModlyError)) throw error
    noteIgnored("ending Modly's workers", error)
  }
}

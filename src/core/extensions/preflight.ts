import type { Context } from '../base/context.js'
import { ModlyError } from '../base/errors.js'
import { isBuiltinId } from './ids.js'
import type { Manifest } from './manifest.js'
import { planSetup, type SetupOptions, type SetupPlan } from './setup/plan.js'
import type { Stage } from './stage/inspect.js'
import { type Slot, slotOf } from './store/slot.js'

/** The flags that every command which installs takes. */
export interface InstallOptions extends SetupOptions {
  extensionsDir?: string | undefined
}

export interface Destination {
  slot: Slot
  /** Absent without a setup step. */
  plan: SetupPlan | undefined
}

/** Where a prepared stage would go, and what would run there. It changes nothing. */
export async function planDestination(
  context: Context,
  { stage, manifest, isLinked }: { stage: Stage; manifest: Manifest; isLinked?: boolean },
  options: InstallOptions & { extensionsDir: string },
): Promise<Destination> {
  if (await isBuiltinId(context, manifest.id)) {
    throw new ModlyError(
      'MANIFEST_ID_INVALID',
      `The id ${manifest.id} belongs to an extension that is built into Modly.`,
      {
        hint: 'Modly would go on using its own. Give the extension another id.',
      },
    )
  }
  const slot = slotOf(options.extensionsDir, manifest.id)
  const plan = stage.inspection.setupContract
    ? await planSetup(context, stage, isLinked ? stage.path : slot.live, options)
    : undefined
  return { slot, plan }
}

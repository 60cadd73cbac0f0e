import { cp } from 'node:fs/promises'
import { join } from 'node:path'

import type { Context } from '../base/context.js'
import { ignoring } from '../base/debug.js'
import { toModlyError } from '../base/errors.js'
import { writeAtomically } from '../base/system/atomic-write.js'
import { exists, removeInside } from '../base/system/files.js'
import type { JsonObject } from '../base/text/json.js'
import { readModlyApp, venvPython } from '../modly/app.js'
import { reloadExtensions } from '../modly/extensions.js'
import { isModlyElsewhere } from '../modly/location.js'
import { listAdded } from './ids.js'
import { stageEntries } from './stage/contents.js'

const FORGETTER = 'modly-cli-forget-modules'

const dueFolder = ({ settings }: Context) => join(settings.stateDir, 'rescans-due')

/** Notes that an extension changed during a run, so that Modly still has its previous code. */
export const noteRescanDue = (context: Context, id: string) =>
  writeAtomically(join(dueFolder(context), id), '', { replace: true, isPrivate: true })

export const isRescanDue = (context: Context, id: string) => exists(join(dueFolder(context), id))

/**
 * A model without a venv runs inside Modly's own Python. A reload runs its generator.py again, but Python keeps the
 * modules which that imports, so their old code would go on making the results.
 */
async function hasModulesInModly(context: Context, extensionsDir: string): Promise<boolean> {
  for (const { path: folder, manifest } of await listAdded(context, extensionsDir)) {
    const python = venvPython(join(folder, 'venv'), context.settings.platform)
    if (manifest?.type !== 'model' || (await exists(python))) continue
    for await (const { path } of stageEntries(folder))
      if (path.endsWith('.py') && !['generator.py', 'setup.py'].includes(path)) return true
  }
  return false
}

/** Modly has no route for this, but it runs any generator.py that it finds. */
async function forgetModules(context: Context, forgetter: string): Promise<void> {
  try {
    await cp(join(context.settings.packageRoot, 'bin', 'forget-modules'), forgetter, { recursive: true })
  } catch (error) {
    const message = `${toModlyError(error, forgetter).message} So restart Modly if a module of a model without a venv has changed.`
    context.warn({ code: 'MODULES_KEPT', message })
    return
  }
  await reloadExtensions(context)
}

/** As `reloadExtensions`, but Modly then runs all of each extension's code as it is on disk now. */
export async function rescanExtensions(context: Context, givenDir?: string): Promise<JsonObject> {
  const { settings } = context
  const extensionsDir = givenDir ?? (await readModlyApp(settings)).extensionsDir
  const forgetter = join(extensionsDir, FORGETTER)
  const isNeeded = await hasModulesInModly(context, extensionsDir).catch(
    ignoring('reading the extensions', false),
  )
  try {
    if (isNeeded && !(await isModlyElsewhere(context))) await forgetModules(context, forgetter)
  } finally {
    // Also one that a killed command left.
    if (await exists(forgetter)) await removeInside(extensionsDir, forgetter)
  }
  const reply = await reloadExtensions(context)
  if ((await exists(dueFolder(context))) && !(await isModlyElsewhere(context)))
    await removeInside(settings.stateDir, dueFolder(context))
  return reply
}

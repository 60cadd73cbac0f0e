import { join } from 'node:path'

import type { Context, Warning } from '../base/context.js'
import { ModlyError } from '../base/errors.js'
import { exists } from '../base/system/files.js'
import { isSamePath } from '../base/system/paths.js'
import { truncate } from '../base/text/format.js'
import { didYouMean, nearMatches } from '../base/text/suggest.js'
import { readModlyApp } from '../modly/app.js'
import { type InstalledExtension, listInstalled } from './installed.js'
import { ID_RULE, isExtensionId } from './manifest.js'
import type { Slot } from './store/slot.js'

/** Modly's own five, which a later Modly has even where this one does not. */
const BUILTIN_IDS = ['mesh-exporter', 'mesh-optimizer', 'mesh-remesher', 'mesh-repair', 'mesh-smoother']

export function requireExtensionId(id: string): void {
  if (isExtensionId(id)) return
  throw new ModlyError(
    'MANIFEST_ID_INVALID',
    `"${truncate(String(id), 80)}" is not valid. An id has ${ID_RULE}.`,
    {
      hint: '`modly ext list` gives the exact ids.',
    },
  )
}

export async function isBuiltinId({ settings }: Context, id: string): Promise<boolean> {
  return BUILTIN_IDS.includes(id) || exists(join((await readModlyApp(settings)).builtinExtensionsDir, id))
}

/** The extensions that the user added, without Modly's built-in ones. */
export async function listAdded(context: Context, extensionsDir: string): Promise<InstalledExtension[]> {
  return (await listInstalled(context, extensionsDir)).filter(({ isBuiltin }) => !isBuiltin)
}

/** Warns of other folders with this id, as `git clone` and release 0.1.1 leave them, and says if there are any. */
export async function warnOfDuplicateIds(
  context: Context,
  { extensionsDir, id, live }: Slot,
): Promise<boolean> {
  const duplicates = (await listAdded(context, extensionsDir)).filter(
    (other) => other.id === id && !isSamePath(other.path, live),
  )
  duplicates.map(duplicateIdWarning).forEach(context.warn)
  return duplicates.length > 0
}

export function duplicateIdWarning({ id, path }: InstalledExtension): Warning {
  return {
    code: 'DUPLICATE_ID',
    message: `${path} also has the id ${id}, and Modly may load that copy. Move it out of the extensions folder, then run \`modly ext reload\`.`,
  }
}

export async function notInstalled(context: Context, extensionsDir: string, id: string): Promise<ModlyError> {
  if (await isBuiltinId(context, id)) {
    return new ModlyError('MANIFEST_ID_INVALID', `${id} is built into Modly, so it cannot be changed.`, {
      hint: '`modly ext list` gives the extensions that can.',
    })
  }
  const added = await listAdded(context, extensionsDir)
  const elsewhere = added.find((extension) => extension.id === id)
  const suggestions = nearMatches(
    id,
    added.map((extension) => extension.id),
  )
  return new ModlyError('NOT_FOUND', `There is no extension folder "${id}" in ${extensionsDir}.`, {
    hint: elsewhere
      ? `That id is in ${elsewhere.path}. Rename that folder to ${id} first.`
      : `${didYouMean(suggestions)}\`modly ext list\` gives the exact ids.`,
    details: { id, extensionsDir, suggestions },
  })
}

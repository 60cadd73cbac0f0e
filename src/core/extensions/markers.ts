import { listFolder } from '../base/system/files.js'

/** While this file is in its folder, Modly does not load an extension. */
export const INCOMPLETE_MARKER = '.modly-incomplete'
export const REGISTRATION_MARKER = '.modly-registration-pending'
/** The app writes this into a folder that it has linked. */
export const LINKED_MARKER = '.modly-local'
/** Our own records inside an extension or a stage. */
export const RECORDS_FOLDER = '.modly'

/** The names of the app's `.modly-<kind>-<id>-<digits>` entries in the extensions folder. */
export async function appLeftovers(
  extensionsDir: string,
  id: string,
  kind: 'backup' | 'registration-pending',
): Promise<string[]> {
  const prefix = `.modly-${kind}-${id}-`
  const names = await listFolder(extensionsDir)
  return names.filter((name) => name.startsWith(prefix) && /^\d+$/.test(name.slice(prefix.length)))
}

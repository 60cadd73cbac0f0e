import { isAbsolute, resolve } from 'node:path'

import type { Context } from '../base/context.js'
import { ModlyError } from '../base/errors.js'
import { exists, isFolder, isInside, resolveLinks } from '../base/system/files.js'
import { isSamePath } from '../base/system/paths.js'
import { readModlyApp } from '../modly/app.js'
import { FOR_THIS_MACHINE, isModlyElsewhere, mustRunThere } from '../modly/location.js'
import { findLostFolders } from '../modly/lost-folders.js'

export interface Resolution {
  extensionsDir: string
  source: 'cli-flag' | 'modly-settings'
  verified: true
}

const unresolvable = (message: string) => new ModlyError('EXTENSIONS_DIR_UNRESOLVABLE', message)

/** The extensions folder: the one given, else the installed Modly's. It need not exist yet. */
export async function resolveExtensionsDir(context: Context, given?: string): Promise<Resolution> {
  if (given === undefined && (await isModlyElsewhere(context))) {
    throw mustRunThere(
      context,
      'its API cannot reach its extensions folder',
      `For an extension on this machine, such as a process, ${FOR_THIS_MACHINE}.`,
    )
  }
  const app = await readModlyApp(context.settings)
  const path = given ?? app.extensionsDir
  if (!isAbsolute(path)) throw unresolvable(`The extensions folder "${path}" is not an absolute path.`)
  if (given === undefined && !(await isFolder(app.userDataDir))) {
    throw unresolvable(
      `Modly's extensions folder is unknown, because there is no Modly at ${app.userDataDir}.`,
    )
  }
  const lost = given === undefined ? await findLostFolders(app, ['extensionsDir']) : undefined
  if (lost) throw unresolvable(lost.message).with({ hint: lost.fix })
  if ((await exists(path)) && !(await isFolder(path))) throw unresolvable(`${path} is a file, not a folder.`)

  const [real, builtins] = await Promise.all([resolveLinks(path), resolveLinks(app.builtinExtensionsDir)])
  if (isSamePath(real, builtins) || isInside(builtins, real)) {
    throw unresolvable(`${path} holds Modly's built-in extensions, and is wiped whenever the app starts.`)
  }
  return {
    extensionsDir: resolve(path),
    source: given === undefined ? 'modly-settings' : 'cli-flag',
    verified: true,
  }
}

import { lstat } from 'node:fs/promises'
import { join } from 'node:path'

import { ignoring } from '../base/debug.js'
import { exists, ifPresent } from '../base/system/files.js'
import { readSmallFile } from './address.js'
import { venvPython } from './app.js'

/** The folder of the Python that a venv was made from. */
export async function venvHome(venvDir: string): Promise<string | undefined> {
  return /^home *=(.*)$/m.exec((await readSmallFile(join(venvDir, 'pyvenv.cfg'))) ?? '')?.[1]?.trim()
}

/** What is wrong with a venv that is there, worded to follow its name. */
export async function findVenvFault(venvDir: string, platform: NodeJS.Platform): Promise<string | undefined> {
  if (!(await ifPresent(lstat(venvDir)))) return undefined
  const home = await venvHome(venvDir)
  if (home && /[\\/]\.mount_/.test(home)) {
    return `has a pyvenv.cfg that points into an AppImage mount (${home}), which changes at each launch`
  }
  const python = venvPython(venvDir, platform)
  if (!(await exists(python).catch(ignoring("looking for a venv's Python", false)))) {
    const isLink = (await ifPresent(lstat(python)))?.isSymbolicLink()
    return isLink ? `is dangling: ${python} links to a Python that is gone` : `has no Python at ${python}`
  }
  // Elsewhere the link says it all; on Windows python.exe is a launcher for the one at `home`.
  if (platform === 'win32' && home && !(await exists(home)))
    return `is dangling: its Python at ${home} is gone`
  return undefined
}

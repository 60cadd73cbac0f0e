import { isAbsolute, join } from 'node:path'

import type { Settings } from '../../base/settings.js'
import { isFile, isFolder } from '../../base/system/files.js'
import { readModlyApp } from '../app.js'
import { findChoice } from './choice.js'
import { findInstalledApi } from './locate.js'
import { findStartedBackend } from './record.js'

/** The backend that is running, then the one that was last chosen, which may be a source checkout. */
async function startedOrChosen(settings: Settings) {
  const found = await Promise.all([findStartedBackend(settings), findChoice(settings)])
  return found.filter((code) => code !== undefined)
}

/** The Python that has Modly's requirements: the one that `backend start` uses, else the app's, which need not exist. */
export async function findModlyPython(settings: Settings): Promise<string> {
  for (const { pythonExe } of await startedOrChosen(settings)) {
    if (!isAbsolute(pythonExe) || (await isFile(pythonExe))) return pythonExe
  }
  return (await readModlyApp(settings)).pythonExe
}

/** Where a checkout and a packed app keep the built-in extensions, from their `api` folder. */
const BUILTIN_FOLDERS = ['../src/areas/workflows/nodes', '../builtin-extensions']

/** The built-in extensions that come with the code that `backend start` uses. Only the app's window copies them out. */
export async function findShippedBuiltins(settings: Settings): Promise<string | undefined> {
  for (const { apiDir } of await startedOrChosen(settings)) {
    for (const below of BUILTIN_FOLDERS) if (await isFolder(join(apiDir, below))) return join(apiDir, below)
  }
  return undefined
}

/** The folder of the backend's code on this machine, where it is known. */
export async function findModlyApi(settings: Settings): Promise<string | undefined> {
  for (const { apiDir } of await startedOrChosen(settings)) {
    if (await isFile(join(apiDir, 'main.py'))) return apiDir
  }
  return findInstalledApi(settings)
}

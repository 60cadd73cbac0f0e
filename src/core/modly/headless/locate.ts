import { dirname, join, resolve } from 'node:path'

import type { Context } from '../../base/context.js'
import { ignoring } from '../../base/debug.js'
import { invalid, ModlyError } from '../../base/errors.js'
import { hint } from '../../base/hint.js'
import { type Settings, variable } from '../../base/settings.js'
import { isFile } from '../../base/system/files.js'
import { readModlyApp, venvPython } from '../app.js'
import { OFFLINE_HINT } from '../health.js'
import { venvHome } from '../venv.js'
import { extractApi, findAppImage } from './app-image.js'
import { type Choice, readChoice } from './choice.js'

/** Where `api` lies below a checkout, an installed app, a macOS bundle and an unpacked AppImage. */
const API_FOLDERS = ['.', 'api', 'resources/api', 'Contents/Resources/api']

async function apiDirBelow(folder: string): Promise<string | undefined> {
  for (const apiDir of API_FOLDERS.map((below) => join(folder, below))) {
    if (await isFile(join(apiDir, 'main.py')).catch(ignoring("looking for Modly's API folder", false)))
      return apiDir
  }
  return undefined
}

function usualInstallFolders({ env, homeDir, platform }: Settings): string[] {
  if (platform === 'darwin') return [join(homeDir, 'Applications', 'Modly.app'), '/Applications/Modly.app']
  if (platform !== 'win32') return ['/opt/Modly', '/opt/modly']
  return [
    join(variable(env, 'LOCALAPPDATA') ?? join(homeDir, 'AppData', 'Local'), 'Programs', 'Modly'),
    join(variable(env, 'ProgramFiles') ?? 'C:\\Program Files', 'Modly'),
  ]
}

/** The installed app's api folder. The app's venv was made from the Python beside it, so that finds a moved app too. */
export async function findInstalledApi(settings: Settings): Promise<string | undefined> {
  const home = await venvHome(dirname(dirname((await readModlyApp(settings)).pythonExe)))
  const resources = /^(.*)[\\/]python-embed(?:[\\/]bin)?$/.exec(home ?? '')?.[1]
  const isLasting = resources && !resources.includes('/.mount_')
  for (const folder of [...(isLasting ? [resources] : []), ...usualInstallFolders(settings)]) {
    const apiDir = await apiDirBelow(folder)
    if (apiDir) return apiDir
  }
  return undefined
}

async function givenApiDir(context: Context, given: string): Promise<string> {
  const path = resolve(context.settings.cwd, given)
  if (/\.appimage$/i.test(path) && (await isFile(path))) return extractApi(context, path)
  const apiDir = await apiDirBelow(path)
  if (apiDir) return apiDir
  throw invalid(`There is no Modly backend in ${path}: it has no main.py or api/main.py.`, {
    field: 'apiDir',
    reason: 'not_a_backend',
    path,
    hint: "Name a Modly checkout, the installed app's folder or its AppImage.",
  })
}

async function locateApi(context: Context, given: string | undefined): Promise<string> {
  const { settings } = context
  if (given) return givenApiDir(context, given)
  const installed = await findInstalledApi(settings)
  if (installed) return installed
  const appImage = settings.platform === 'linux' ? await findAppImage(settings) : undefined
  if (appImage) return extractApi(context, appImage)
  throw new ModlyError('NOT_FOUND', 'No installed Modly was found.', {
    hint: hint`Install Modly and open it once, or run \`modly backend start --api-dir <place>\` in a shell, with a checkout, the app's folder or its AppImage. ${OFFLINE_HINT}`,
    details: { searched: usualInstallFolders(settings) },
  })
}

/** As the app chooses: its own venv, then a checkout's .venv. Links are kept, since following one leaves the venv. */
async function locatePython(
  { settings }: Context,
  apiDir: string,
  { pythonExe: given, apiDir: givenApi }: Choice['given'],
): Promise<string> {
  if (given) return given
  const { pythonExe } = await readModlyApp(settings)
  for (const candidate of [pythonExe, venvPython(join(apiDir, '.venv'), settings.platform)]) {
    if (await isFile(candidate)) return candidate
  }
  if (givenApi && settings.platform !== 'win32') return 'python3'
  throw new ModlyError('NOT_FOUND', `Modly's Python is not at ${pythonExe}.`, {
    hint: 'Open the Modly app once, so that it sets up its Python, or pass --python-exe.',
    details: { path: pythonExe },
  })
}

export interface WantedBackend {
  apiDir?: string | undefined
  pythonExe?: string | undefined
  /** Leaves out what earlier starts were given. */
  forget?: boolean
}

/** The code and the Python to start: as the flags say, else as they said last time, else the installed app's. */
export async function chooseBackend(context: Context, wanted: WantedBackend): Promise<Choice> {
  const { cwd } = context.settings
  const remembered = wanted.forget ? undefined : (await readChoice(context))?.given
  const apiDir = wanted.apiDir ? resolve(cwd, wanted.apiDir) : remembered?.apiDir
  // A bare name is for PATH. A Python that was chosen for one folder is not carried over to another.
  const python =
    wanted.pythonExe && (/[\\/]/.test(wanted.pythonExe) ? resolve(cwd, wanted.pythonExe) : wanted.pythonExe)
  const given = {
    apiDir,
    pythonExe: python ?? (apiDir === remembered?.apiDir ? remembered?.pythonExe : undefined),
  }
  const found = await locateApi(context, apiDir).catch((error: unknown) => {
    if (wanted.apiDir || !apiDir || !(error instanceof ModlyError)) throw error
    throw error.with({
      hint: 'An earlier start named it. In a shell, run `modly backend start --api-dir <its new place>`, or `modly backend start --forget` to use the installed app.',
    })
  })
  return { given, apiDir: found, pythonExe: await locatePython(context, found, given) }
}

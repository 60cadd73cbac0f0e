import { mkdir, rename, stat } from 'node:fs/promises'
import { join } from 'node:path'

import type { Context } from '../../base/context.js'
import { ignoring } from '../../base/debug.js'
import { messageOf, ModlyError } from '../../base/errors.js'
import type { Settings } from '../../base/settings.js'
import { runProgram } from '../../base/system/child-process.js'
import { isFile, listFolder, removeInside } from '../../base/system/files.js'
import { backendPaths } from './record.js'

const USUAL_FOLDERS = ['Applications', 'AppImages', '.local/bin', 'bin', 'Desktop', 'Downloads', '.']
const EXTRACT_TIMEOUT_MS = 120_000

/** The newest Modly AppImage that the user has made executable, and so has chosen to run. */
export async function findAppImage({ homeDir }: Settings): Promise<string | undefined> {
  const found: { path: string; time: number }[] = []
  for (const folder of USUAL_FOLDERS.map((name) => join(homeDir, name))) {
    const names = await listFolder(folder).catch(ignoring('listing a folder that may hold an AppImage', []))
    for (const path of names
      .filter((name) => /^modly\b.*\.appimage$/i.test(name))
      .map((name) => join(folder, name))) {
      const stats = await stat(path).catch(ignoring('looking at an AppImage'))
      if (stats?.isFile() && stats.mode & 0o100) found.push({ path, time: stats.mtimeMs })
    }
  }
  return found.sort((a, b) => b.time - a.time)[0]?.path
}

/** An AppImage shows its files only while it runs, so its api folder is copied out once per version. */
export async function extractApi(context: Context, appImage: string): Promise<string> {
  const { settings, signal } = context
  const { folder } = backendPaths(settings)
  const cache = join(folder, 'app-image')
  const { size, mtimeMs } = await stat(appImage)
  const apiDir = join(cache, `api-${size}-${Math.round(mtimeMs)}`)
  if (await isFile(join(apiDir, 'main.py'))) return apiDir

  context.progress({ message: `Unpacking the backend from ${appImage}` })
  await removeInside(folder, cache)
  await mkdir(cache, { recursive: true, mode: 0o700 })
  const options = { env: settings.env, cwd: cache, signal, timeoutMs: EXTRACT_TIMEOUT_MS }
  const { exitCode, stderr } = await runProgram(
    appImage,
    ['--appimage-extract', 'resources/api'],
    options,
  ).catch((error: unknown) => ({ exitCode: null, stderr: messageOf(error) }))
  signal.throwIfAborted()
  const extracted = join(cache, 'squashfs-root', 'resources', 'api')
  if (exitCode !== 0 || !(await isFile(join(extracted, 'main.py')))) {
    throw new ModlyError('BACKEND_START_FAILED', `Could not unpack the backend from ${appImage}.`, {
      hint: 'In a shell, run it with --appimage-extract, and then `modly backend start --api-dir squashfs-root`.',
      details: { reason: 'extract_failed', appImage, stderr },
    })
  }
  await rename(extracted, apiDir)
  return apiDir
}

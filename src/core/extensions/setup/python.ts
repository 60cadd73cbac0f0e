import { constants } from 'node:fs'
import { access } from 'node:fs/promises'
import { basename, delimiter, isAbsolute, join, resolve } from 'node:path'

import { ignoring } from '../../base/debug.js'
import { ModlyError } from '../../base/errors.js'
import type { Settings } from '../../base/settings.js'
import { isFile } from '../../base/system/files.js'

/** A bare name stays one, for PATH. A path is made absolute, as setup runs elsewhere, and its links are kept. */
export function pythonCommand({ cwd }: Settings, given: string): string {
  return basename(given) === given ? given : resolve(cwd, given)
}

async function isExecutable(path: string): Promise<boolean> {
  return access(path, constants.X_OK).then(() => isFile(path), ignoring('looking for Python', false))
}

export function unusablePython(command: string, reason: string): ModlyError {
  return new ModlyError('SETUP_PYTHON_EXE_INVALID', `The Python ${command} cannot be run: ${reason}.`, {
    details: { pythonExe: command },
  })
}

export async function requirePython({ env, platform }: Settings, command: string): Promise<void> {
  const folders = (env.PATH ?? env.Path ?? '').split(delimiter).filter(isAbsolute)
  const paths = isAbsolute(command) ? [command] : folders.map((folder) => join(folder, command))
  const endings = platform === 'win32' ? ['', '.exe', '.cmd', '.bat'] : ['']
  for (const path of paths.flatMap((stem) => endings.map((ending) => stem + ending))) {
    if (await isExecutable(path)) return
  }
  throw unusablePython(
    command,
    isAbsolute(command) ? 'there is no program at that path' : 'it is not on PATH',
  )
}

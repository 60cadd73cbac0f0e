import { basename, isAbsolute, resolve } from 'node:path'

import { ModlyError } from '../../base/errors.js'
import type { Settings } from '../../base/settings.js'
import { findProgram, foldersOnPath } from '../../base/system/find-program.js'

/** A bare name stays one, for PATH. A path is made absolute, as setup runs elsewhere, and its links are kept. */
export function pythonCommand({ cwd }: Settings, given: string): string {
  return basename(given) === given ? given : resolve(cwd, given)
}

export function unusablePython(command: string, reason: string): ModlyError {
  return new ModlyError('SETUP_PYTHON_EXE_INVALID', `The Python ${command} cannot be run: ${reason}.`, {
    details: { pythonExe: command },
  })
}

export function requirePython({ env }: Settings, command: string): void {
  if (findProgram(command, foldersOnPath(env))) return
  throw unusablePython(
    command,
    isAbsolute(command) ? 'there is no program at that path' : 'it is not on PATH',
  )
}

import { accessSync, constants, statSync } from 'node:fs'
import { basename, delimiter, isAbsolute, resolve } from 'node:path'

import { noteIgnored } from '../debug.js'
import type { Environment } from '../settings.js'

const WINDOWS_ENDINGS = ['.com', '.exe', '.bat', '.cmd']

function isProgram(path: string): boolean {
  try {
    if (!statSync(path, { throwIfNoEntry: false })?.isFile()) return false
    accessSync(path, constants.X_OK)
    return true
  } catch (error) {
    noteIgnored('looking for a program', error)
    return false
  }
}

/** Relative ones are left out, since a fetched extension could have put its own `git.cmd` in the current folder. */
export function foldersOnPath(env: Environment): string[] {
  // A copy of the environment may have PATH in any case.
  const path = env.PATH ?? Object.entries(env).find(([name]) => name.toUpperCase() === 'PATH')?.[1] ?? ''
  return path.replaceAll('"', '').split(delimiter).filter(isAbsolute)
}

/** The file that a command runs. A bare name is looked for in `folders`, and a path starts at `cwd`. */
export function findProgram(command: string, folders: string[], cwd = ''): string | undefined {
  const needsEnding =
    process.platform === 'win32' && !WINDOWS_ENDINGS.some((ending) => command.toLowerCase().endsWith(ending))
  const names = needsEnding ? WINDOWS_ENDINGS.map((ending) => command + ending) : [command]
  const searched = basename(command) === command ? folders : [cwd]
  return searched.flatMap((folder) => names.map((name) => resolve(folder, name))).find(isProgram)
}

import type { ChildProcess, SpawnOptions } from 'node:child_process'
import { statSync } from 'node:fs'
import { basename, delimiter, isAbsolute, resolve } from 'node:path'

import spawn from 'cross-spawn'

import { noteIgnored } from '../debug.js'
import type { Environment } from '../settings.js'

const ENDINGS = ['.com', '.exe', '.bat', '.cmd']

function isFile(path: string): boolean {
  try {
    return statSync(path, { throwIfNoEntry: false })?.isFile() ?? false
  } catch (error) {
    noteIgnored('looking for a program', error)
    return false
  }
}

function findWindowsProgram(command: string, env: Environment, cwd = ''): string | undefined {
  // A copy of the environment may have PATH in any case.
  const path = env.PATH ?? Object.entries(env).find(([name]) => name.toUpperCase() === 'PATH')?.[1] ?? ''
  const isBareName = basename(command) === command
  const folders = isBareName ? path.replaceAll('"', '').split(delimiter).filter(isAbsolute) : [cwd]
  const hasEnding = ENDINGS.some((ending) => command.toLowerCase().endsWith(ending))
  const names = hasEnding ? [command] : ENDINGS.map((ending) => command + ending)
  return folders.flatMap((folder) => names.map((name) => resolve(folder, name))).find(isFile)
}

/**
 * `spawn`, which also runs the .cmd files of Windows. There it throws ENOENT at once for a missing program, and
 * never takes a bare name from the current folder, where a fetched extension could have put its own `git.cmd`.
 */
export function spawnProgram(
  command: string,
  args: readonly string[],
  options: SpawnOptions & { env: Environment; cwd?: string | undefined },
): ChildProcess {
  const program =
    process.platform === 'win32' ? findWindowsProgram(command, options.env, options.cwd) : command
  if (program !== undefined) return spawn(program, args, options)
  throw Object.assign(new Error(`spawn ${command} ENOENT`), { code: 'ENOENT', path: command })
}

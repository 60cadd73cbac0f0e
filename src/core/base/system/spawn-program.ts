import type { ChildProcess, SpawnOptions } from 'node:child_process'

import spawn from 'cross-spawn'

import type { Environment } from '../settings.js'
import { findProgram, foldersOnPath } from './find-program.js'

/** `spawn`, which also runs the .cmd files of Windows. There it throws ENOENT at once for a missing program. */
export function spawnProgram(
  command: string,
  args: readonly string[],
  options: SpawnOptions & { env: Environment; cwd?: string | undefined },
): ChildProcess {
  const program =
    process.platform === 'win32' ? findProgram(command, foldersOnPath(options.env), options.cwd) : command
  if (program !== undefined) return spawn(program, args, options)
  throw Object.assign(new Error(`spawn ${command} ENOENT`), { code: 'ENOENT', path: command })
}

import { type ChildProcess, spawn } from 'node:child_process'

import { ignoring } from '../../base/debug.js'
import type { Environment } from '../../base/settings.js'
import { started } from '../../base/system/child-process.js'
import { workerScript } from '../../base/system/lasting-program.js'
import { identify, type ProcessIdentity } from '../../base/system/process-identity.js'
import type { Program } from './plan.js'

/*
 * A setup that outlived a killed command would go on writing into the folder after the previous version is back in
 * it. So a second process watches the command, and kills the setup with its children when the command is gone.
 */

interface Place {
  cwd: string
  env: Environment
  packageRoot: string
}

export interface Guarded {
  /** Gives the program's output and its exit code. */
  child: ChildProcess
  /** The head of all the setup's processes. */
  leader: ProcessIdentity
  release: () => void
}

/** What workers/setup-guard.ts is sent, and what it answers. */
export type GuardRequest = Program & Pick<Place, 'cwd' | 'env'>
export type GuardReply = { leader: ProcessIdentity } | { failure: string }

/** Reads a process group's number, and kills that group when its input closes, as it does if we are killed. */
const WATCHDOG = 'read group || exit; read never; kill -s KILL -- "-$group"'

async function startBesideWatchdog({ command, args }: Program, { cwd, env }: Place): Promise<Guarded> {
  const watchdog = spawn('/bin/sh', ['-c', WATCHDOG], {
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
    env: {},
  })
  const note = ignoring("keeping a setup's watchdog")
  watchdog.on('error', note).stdin.on('error', note)
  const release = () => watchdog.kill('SIGKILL')
  try {
    const child = spawn(command, args, { cwd, env, detached: true, stdio: ['ignore', 'pipe', 'pipe'] })
    if (child.pid) watchdog.stdin.write(`${child.pid}\n`)
    return { child, leader: identify(await started(child)), release }
  } catch (error) {
    release()
    throw error
  }
}

/** Windows finds a process's children only while it lives, and ours would die with us. So the guard is its parent. */
async function startBelowGuard(
  { command, args }: Program,
  { cwd, env, packageRoot }: Place,
): Promise<Guarded> {
  const child = spawn(process.execPath, [workerScript(packageRoot), 'setup-guard'], {
    cwd: packageRoot,
    env,
    detached: true,
    stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
    windowsHide: true,
  })
  await started(child)
  const reply = await new Promise<GuardReply>((resolve) => {
    child.once('message', (message: GuardReply) => resolve(message))
    child.once('disconnect', () => resolve({ failure: 'the process that watches over it ended' }))
    child.send({ command, args, cwd, env } satisfies GuardRequest, () => undefined)
  })
  if ('failure' in reply) throw new Error(reply.failure)
  return { child, leader: reply.leader, release: () => child.connected && child.disconnect() }
}

/** Starts a program of a setup so that it cannot outlive this process. Rejects if it cannot start. */
export function startGuarded(program: Program, place: Place): Promise<Guarded> {
  return process.platform === 'win32' ? startBelowGuard(program, place) : startBesideWatchdog(program, place)
}

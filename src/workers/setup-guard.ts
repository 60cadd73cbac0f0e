import { once } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'

import { ignoring } from '../core/base/debug.js'
import { messageOf } from '../core/base/errors.js'
import { signalTree, started } from '../core/base/system/child-process.js'
import { identify } from '../core/base/system/process-identity.js'
import { spawnProgram } from '../core/base/system/spawn-program.js'
import type { GuardReply, GuardRequest } from '../core/extensions/setup/guard.js'

/** Something that the script left running may hold its output open for good. */
const LAST_OUTPUT_MS = 2000

const reply = (message: GuardReply) =>
  new Promise((resolve) => process.send?.(message, undefined, undefined, resolve))

async function runProgram({ command, args, cwd, env }: GuardRequest): Promise<number> {
  // With pipes, and not our own streams, Windows gives the program no console window.
  const child = spawnProgram(command, args, {
    cwd,
    env,
    stdio: ['ignore', 'pipe', 'pipe'],
    windowsHide: true,
  })
  const pid = await started(child)
  const closed = new Promise((resolve) => child.once('close', resolve))
  const exited = once(child, 'exit')
  for (const stream of ['stdout', 'stderr'] as const) {
    child[stream]?.pipe(process[stream].on('error', ignoring("passing on a setup's output")))
  }
  const stop = () => {
    if (child.exitCode === null && signalTree(pid) !== undefined) child.kill()
  }
  if (process.connected) process.once('disconnect', stop)
  else stop()
  await reply({ leader: identify() })
  await exited
  await Promise.race([closed, sleep(LAST_OUTPUT_MS)])
  return child.exitCode ?? 1
}

/** Runs one program of a setup on Windows, for the command that started this process, and ends it with that command. */
export async function guardSetup(): Promise<never> {
  const [request] = (await once(process, 'message')) as [GuardRequest]
  const exitCode = await runProgram(request).catch(async (error: unknown) => {
    await reply({ failure: messageOf(error) })
    return 1
  })
  process.exit(exitCode)
}

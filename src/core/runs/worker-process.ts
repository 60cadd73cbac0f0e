import * as z from 'zod'

import type { Context } from '../base/context.js'
import { ignoring } from '../base/debug.js'
import type { Settings } from '../base/settings.js'
import {
  type LastingProgram,
  startLasting,
  startLastingWithInput,
  workerScript,
} from '../base/system/lasting-program.js'
import { isRunning, type ProcessIdentity } from '../base/system/process-identity.js'
import { fingerprint } from '../base/text/digest.js'

export const launchShape = z.object({
  env: z.record(z.string(), z.string().optional()),
  apiUrl: z.string(),
  userDataDir: z.string(),
})

/** What a worker inherits from the caller whose run it does, even if another process starts it. */
export type Launch = z.infer<typeof launchShape>

export function launchOf({ env, apiUrl, userDataDir }: Settings): Launch {
  return { env: { ...env }, apiUrl, userDataDir }
}

function workerProgram(settings: Settings, args: string[]): LastingProgram {
  const { packageRoot, env, apiUrl, stateDir, userDataDir } = settings
  return {
    command: process.execPath,
    args: [workerScript(packageRoot), ...args],
    isWorker: true,
    cwd: stateDir,
    env: { ...env, MODLY_API_URL: apiUrl, MODLY_STATE_DIR: stateDir, MODLY_USER_DATA_DIR: userDataDir },
  }
}

/** Starts one of `src/workers`. It outlasts this process, and Ctrl-C in the terminal does not reach it. */
export function spawnWorker(
  context: Context,
  args: ['queue' | 'local-queue'] | ['local-run', id: string],
): Promise<ProcessIdentity> {
  return startLasting(context, workerProgram(context.settings, args))
}

// Starting a worker takes half of the time that a make adds to Modly's. So a server that has made something keeps a
// spare one, which has loaded its code and waits for the id of a make. It exits if its input ends without one.

const SPARE_LIFE_MS = 10 * 60_000

interface Spare {
  /** The fingerprint of the program, which has the caller's environment and Modly's address. */
  program: string
  started: Promise<Awaited<ReturnType<typeof startLastingWithInput>> | undefined>
  expiry: NodeJS.Timeout
}

let spare: Spare | undefined

/** Sends the spare worker an id, or nothing to dismiss it. It gives the worker, if there was a live one. */
async function releaseSpare(id: string): Promise<ProcessIdentity | undefined> {
  const released = spare
  spare = undefined
  clearTimeout(released?.expiry)
  const worker = await released?.started
  const isAlive = worker !== undefined && isRunning(worker.identity)
  worker?.input.end(isAlive ? id : '')
  return isAlive ? worker.identity : undefined
}

export function keepSpareWorker({ settings }: Context): void {
  if (spare) return
  const program = workerProgram(settings, ['spare'])
  spare = {
    program: fingerprint(program),
    started: startLastingWithInput(settings, program).catch(ignoring('starting a spare worker')),
    expiry: setTimeout(() => void releaseSpare(''), SPARE_LIFE_MS).unref(),
  }
}

/** Gives a make to the spare worker, if there is one that was started as this caller would start it. */
export async function giveToSpareWorker(
  { settings }: Context,
  id: string,
): Promise<ProcessIdentity | undefined> {
  if (spare?.program === fingerprint(workerProgram(settings, ['spare']))) return releaseSpare(id)
  void releaseSpare('')
  return undefined
}

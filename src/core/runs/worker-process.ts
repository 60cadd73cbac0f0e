import { join } from 'node:path'

import * as z from 'zod'

import type { Settings } from '../base/settings.js'
import { startOwnProgram } from '../base/system/own-program.js'
import type { ProcessIdentity } from '../base/system/process-identity.js'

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

/** Starts one of `src/workers`. It outlasts this process, and Ctrl-C in the terminal does not reach it. */
export function spawnWorker(
  { packageRoot, env, apiUrl, stateDir, userDataDir }: Settings,
  args: ['queue' | 'local-queue'] | ['local-run' | 'make', id: string],
): Promise<ProcessIdentity> {
  return startOwnProgram([join(packageRoot, 'bin', 'worker.cjs'), ...args], {
    cwd: stateDir,
    env: { ...env, MODLY_API_URL: apiUrl, MODLY_STATE_DIR: stateDir, MODLY_USER_DATA_DIR: userDataDir },
  })
}

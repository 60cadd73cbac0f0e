import * as z from 'zod'

import type { Context } from '../base/context.js'
import type { Settings } from '../base/settings.js'
import { startLasting, workerScript } from '../base/system/lasting-program.js'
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
  context: Context,
  args: ['queue' | 'local-queue'] | ['local-run', id: string],
): Promise<ProcessIdentity> {
  const { packageRoot, env, apiUrl, stateDir, userDataDir } = context.settings
  return startLasting(context, {
    command: process.execPath,
    args: [workerScript(packageRoot), ...args],
    isWorker: true,
    cwd: stateDir,
    env: { ...env, MODLY_API_URL: apiUrl, MODLY_STATE_DIR: stateDir, MODLY_USER_DATA_DIR: userDataDir },
  })
}

import { spawn } from 'node:child_process'
import { join } from 'node:path'

import type { Context } from '../base/context.js'
import { started } from '../base/system/child-process.js'
import { identify, type ProcessIdentity } from '../base/system/process-identity.js'

/** Starts one of `src/workers`. It outlasts this process, and Ctrl-C in the terminal does not reach it. */
export async function spawnWorker(
  { settings }: Context,
  args: ['queue'] | ['local-run', id: string],
): Promise<ProcessIdentity> {
  const { packageRoot, env, apiUrl, stateDir, userDataDir } = settings
  const child = spawn(process.execPath, [join(packageRoot, 'bin', 'worker.cjs'), ...args], {
    cwd: stateDir,
    env: { ...env, MODLY_API_URL: apiUrl, MODLY_STATE_DIR: stateDir, MODLY_USER_DATA_DIR: userDataDir },
    detached: true,
    stdio: 'ignore',
    windowsHide: true,
  })
  const pid = await started(child)
  child.unref()
  return identify(pid)
}

import { rm } from 'node:fs/promises'

import type { Context } from '../../base/context.js'
import { ModlyError } from '../../base/errors.js'
import { withLock } from '../../base/system/lock.js'
import { endBackend, isBackendAlive } from './process.js'
import { backendPaths } from './record.js'
import { aimedAt, type BackendStatus, describeBackend, readBackendRecord } from './status.js'

/** Ends the backend that `startBackend` began, with its workers. `stopped` is false if none was running. */
export function stopBackend(
  context: Context,
  beforeStop?: (atBackend: Context) => Promise<void>,
): Promise<BackendStatus & { stopped: boolean }> {
  const paths = backendPaths(context.settings)
  const stop = async () => {
    const record = await readBackendRecord(context)
    if (!record) return { ...describeBackend(context, 'stopped'), stopped: false }
    const stopped = await isBackendAlive(context, record)
    if (stopped) await beforeStop?.(aimedAt(context, record))
    if (!(await endBackend(context, record))) {
      throw new ModlyError(
        'TIMEOUT',
        `The backend (pid ${record.pid}) or a worker of it was killed, but has not ended.`,
        {
          hint: 'It may be stuck in the GPU driver. Run `modly backend stop` again, or restart the machine.',
          details: { pid: record.pid },
        },
      )
    }
    await rm(paths.record, { force: true })
    return { ...describeBackend(context, 'stopped', record), stopped }
  }
  return withLock(paths.lock, stop, context.signal)
}

import { rm } from 'node:fs/promises'

import type { Context } from '../context.js'
import { ModlyError } from '../errors.js'
import { findActiveRun } from '../runs/busy.js'
import { withLock } from '../system/lock.js'
import { endBackend, isBackendAlive } from './process.js'
import { backendPaths, type BackendRecord } from './record.js'
import { aimedAt, type BackendStatus, describeBackend, readBackendRecord } from './status.js'

const LAST_LOOK_MS = 2000

/** Looking also stores the result of a run that has just finished, which Modly is about to forget. */
async function warnOfUnfinishedRun(context: Context, record: BackendRecord): Promise<void> {
  const looking = { ...aimedAt(context, record), signal: AbortSignal.timeout(LAST_LOOK_MS) }
  const run = await findActiveRun(looking).catch(() => undefined)
  if (!run) return
  context.warn({
    code: 'RUN_UNFINISHED',
    message: `Run ${run.runId} was not finished. A run that had begun is lost, and queued ones go on at the next start unless you cancel them; see \`modly runs list\`.`,
  })
}

/** Ends the backend that `startBackend` began, with its workers. `stopped` is false if none was running. */
export function stopBackend(context: Context): Promise<BackendStatus & { stopped: boolean }> {
  const paths = backendPaths(context.settings)
  const stop = async () => {
    const record = await readBackendRecord(context)
    if (!record) return { ...describeBackend(context, 'stopped'), stopped: false }
    const stopped = await isBackendAlive(context, record)
    if (stopped) await warnOfUnfinishedRun(context, record)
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

import { setTimeout as sleep } from 'node:timers/promises'

import { type Context, uninterruptible } from '../../base/context.js'
import { ModlyError } from '../../base/errors.js'
import { withLock } from '../../base/system/lock.js'
import { isRunning } from '../../base/system/process-identity.js'
import { followLog } from './logs.js'
import { backendPaths } from './record.js'
import { failureFromLog, startBackend, type StartOptions } from './start.js'
import { type BackendStatus, describeBackend, readBackendRecord } from './status.js'
import { stopBackend } from './stop.js'

const POLL_MS = 200
const FIRST_LOG_LINES = 200

export interface Foreground {
  /** Prints the lines until they end, or until their reader leaves. */
  showLog: (lines: AsyncIterable<string>) => Promise<void>
  beforeStop: (atBackend: Context) => Promise<void>
}

async function startOwn(context: Context, options: StartOptions): Promise<BackendStatus | undefined> {
  const started = await startBackend(context, options).catch((error: unknown) => {
    if (!context.signal.aborted) throw error
    return undefined
  })
  if (!started?.alreadyRunning) return started
  if (started.pid === null) {
    throw new ModlyError('BACKEND_START_FAILED', `The Modly app is running, at ${String(started.apiUrl)}.`, {
      hint: 'Other commands use it as it is. For a backend without the window, quit the app first.',
      details: { reason: 'already_running' },
    })
  }
  throw new ModlyError(
    'BACKEND_START_FAILED',
    `The backend is already running (pid ${String(started.pid)}).`,
    {
      hint: 'Run `modly backend stop` first, or follow it with `modly backend logs --follow`.',
      details: { reason: 'already_running', pid: started.pid },
    },
  )
}

/**
 * Keeps the backend for as long as the command lasts, as a service manager expects. An interruption or `backend stop`
 * is a clean end. Any other is a failure, so that the manager can start it again.
 */
export async function runInForeground(
  context: Context,
  options: StartOptions,
  { showLog, beforeStop }: Foreground,
): Promise<BackendStatus> {
  const started = await startOwn(context, options)
  if (!started) return describeBackend(context, 'stopped')
  const lasting = uninterruptible(context)
  const record = await readBackendRecord(lasting)
  if (record?.pid !== started.pid) return describeBackend(context, 'stopped')

  context.log(`Modly's backend is up at ${String(started.apiUrl)} (pid ${record.pid}).\n`)
  const logging = showLog(followLog(lasting, FIRST_LOG_LINES))
  const watch = async () => {
    while (isRunning(record) && !context.signal.aborted) await sleep(POLL_MS)
  }
  await Promise.race([watch(), logging.then(watch)]).catch(async (error: unknown) => {
    await stopBackend(lasting)
    throw error
  })
  // `backend stop` removes the record under this lock.
  const current = await withLock(backendPaths(context.settings).lock, () => readBackendRecord(lasting))
  const isStillOurs = current?.mark === record.mark
  if (isStillOurs) await stopBackend(lasting, beforeStop)
  await logging
  if (!isStillOurs || context.signal.aborted) return describeBackend(context, 'stopped', record)
  throw await failureFromLog(lasting, "Modly's backend ended by itself.", 'exited')
}

import { debug, listenToDebug, noteFailure } from '../core/base/debug.js'
import { findFolders } from '../core/base/settings.js'
import { appendToWorkerLog } from '../core/base/system/worker-log.js'
import { logChildProcesses } from '../host/debug.js'
import { readHost } from '../host/read-host.js'

/** Polls would fill the log with requests in a minute. */
const LEFT_OUT_AREA = 'http'
/** A line that comes again within this time is not written again. */
const REPEAT_MS = 60_000

/** Sends this worker's debug lines, and a crash, to the workers' log, whether or not DEBUG is set. */
export function keepWorkerLog(argv: string[], packageRoot: string): void {
  const folders = findFolders(readHost(packageRoot))
  const recent = new Set<string>()
  setInterval(() => recent.clear(), REPEAT_MS).unref()

  listenToDebug((area, message) => {
    if (area === LEFT_OUT_AREA || recent.has(message)) return
    recent.add(message)
    try {
      appendToWorkerLog(folders, `${new Date().toISOString()} [${process.pid}] ${area}: ${message}`)
      // eslint-disable-next-line no-restricted-syntax
    } catch {
      // A worker has nowhere else to tell of a log that it cannot write, and its runs matter more.
    }
  })
  logChildProcesses()
  process.on('uncaughtExceptionMonitor', (error) => noteFailure('the worker crashed', error))
  debug('worker', `started as ${argv.join(' ')}`)
  process.once('exit', (code) => debug('worker', `ended with ${code}`))
}

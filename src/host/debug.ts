import type { ChildProcess } from 'node:child_process'
import { subscribe } from 'node:diagnostics_channel'
import { format } from 'node:util'

import type { Debugger } from 'debug'

import { debug, listenToDebug } from '../core/base/debug.js'
import type { Environment } from '../core/base/settings.js'
import { commandLine } from '../core/base/text/format.js'
import { maskText } from '../core/base/text/secrets.js'

let isWatchingChildren = false

/** Node announces every child process, so no call to `spawn` has to log itself. */
export function logChildProcesses(): void {
  if (isWatchingChildren) return
  isWatchingChildren = true
  subscribe('child_process', (message) => {
    const child = (message as { process: ChildProcess }).process
    // The announcement comes before the child has its arguments.
    queueMicrotask(() => {
      const line = commandLine(child.spawnargs, process.platform)
      debug('child', child.pid === undefined ? `could not start: ${line}` : `${child.pid} started: ${line}`)
    })
    child.once('exit', (code, signal) =>
      debug('child', `${child.pid ?? ''} ended with ${signal ?? code ?? ''}`),
    )
  })
}

/** Writes the areas that `DEBUG` names, such as `modly:*` or `modly:http`, to stderr. */
export async function startDebugging(env: Environment): Promise<void> {
  if (!env.DEBUG) return
  const { default: createDebug } = await import('debug')
  // oclif logs whole command lines through the same library.
  createDebug.log = (...parts: unknown[]) => process.stderr.write(`${maskText(format(...parts))}\n`)
  const loggers = new Map<string, Debugger>()
  listenToDebug((area, message) => {
    const log = loggers.get(area) ?? createDebug(`modly:${area}`)
    loggers.set(area, log)
    log('%s', message)
  })
  logChildProcesses()
}

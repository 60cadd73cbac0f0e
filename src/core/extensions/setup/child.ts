import { once } from 'node:events'

import spawn from 'cross-spawn'

import type { Environment } from '../../base/settings.js'
import { killTree, started } from '../../base/system/child-process.js'
import { identify, type ProcessIdentity } from '../../base/system/process-identity.js'
import type { Program } from './plan.js'

const GRACE_MS = 2000
const hasProcessGroups = process.platform !== 'win32'

/** Reads a process group's number, and kills that group when its input closes, as it does if we are killed. */
const WATCHDOG = 'read group || exit; read never; kill -s KILL -- "-$group"'

export interface ChildOptions {
  cwd: string
  env: Environment
  signal: AbortSignal
  onStart: (child: ProcessIdentity) => void
  onOutput: (stream: 'stdout' | 'stderr', text: string) => void
}

export interface Ending {
  exitCode: number | null
  signal: string | null
}

/** A script that outlived us would go on writing into the folder after the previous version is back in it. */
function startWatchdog() {
  if (!hasProcessGroups) return undefined
  const watchdog = spawn('/bin/sh', ['-c', WATCHDOG], {
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
    env: {},
  })
  watchdog.on('error', () => undefined).stdin?.on('error', () => undefined)
  return watchdog
}

/** Runs one program of a setup to its end, without input or a time limit. Rejects if it cannot start. */
export async function runSetupProgram({ command, args }: Program, options: ChildOptions): Promise<Ending> {
  const { cwd, env, signal, onStart, onOutput } = options
  signal.throwIfAborted()
  const watchdog = startWatchdog()
  const finished = new AbortController()
  try {
    const child = spawn(command, args, {
      cwd,
      env,
      detached: hasProcessGroups,
      stdio: ['ignore', 'pipe', 'pipe'],
      windowsHide: true,
    })
    if (child.pid) watchdog?.stdin?.write(`${child.pid}\n`)
    const leader = identify(await started(child))
    onStart(leader)
    for (const stream of ['stdout', 'stderr'] as const) {
      child[stream]?.setEncoding('utf8').on('data', (text: string) => onOutput(stream, text))
    }

    const afterGrace = (action: () => void) => {
      const timer = setTimeout(action, GRACE_MS)
      finished.signal.addEventListener('abort', () => clearTimeout(timer))
    }
    const stop = () => {
      killTree(leader, 'SIGTERM')
      afterGrace(() => killTree(leader))
    }
    signal.addEventListener('abort', stop, { signal: finished.signal })
    // Something that the script left running may hold its output open for good.
    child.once('exit', () =>
      afterGrace(() => [child.stdout, child.stderr].forEach((stream) => stream?.destroy())),
    )

    await once(child, 'close')
    if (child.exitCode !== 0 || signal.aborted) killTree(leader)
    return { exitCode: child.exitCode, signal: child.signalCode }
  } finally {
    finished.abort()
    watchdog?.kill('SIGKILL')
  }
}

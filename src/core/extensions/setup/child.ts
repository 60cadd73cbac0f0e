import { once } from 'node:events'

import type { Environment } from '../../base/settings.js'
import { signalTree } from '../../base/system/child-process.js'
import { isRunning, type ProcessIdentity } from '../../base/system/process-identity.js'
import { startGuarded } from './guard.js'
import type { Program } from './plan.js'

const GRACE_MS = 2000

export interface ChildOptions {
  cwd: string
  env: Environment
  packageRoot: string
  signal: AbortSignal
  onStart: (child: ProcessIdentity) => void
  onOutput: (stream: 'stdout' | 'stderr', text: string) => void
}

export interface Ending {
  exitCode: number | null
  signal: string | null
}

/** A group outlives its leader. Windows has none, and may give the pid of an ended leader away at once. */
function signalAll(leader: ProcessIdentity, signal: NodeJS.Signals): void {
  if (process.platform !== 'win32' || isRunning(leader)) signalTree(leader.pid, signal)
}

/** Runs one program of a setup to its end, without input or a time limit. Rejects if it cannot start. */
export async function runSetupProgram(program: Program, options: ChildOptions): Promise<Ending> {
  const { signal, onStart, onOutput } = options
  signal.throwIfAborted()
  const { child, leader, release } = await startGuarded(program, options)
  const finished = new AbortController()
  try {
    onStart(leader)
    for (const stream of ['stdout', 'stderr'] as const) {
      child[stream]?.setEncoding('utf8').on('data', (text: string) => onOutput(stream, text))
    }

    const afterGrace = (action: () => void) => {
      const timer = setTimeout(action, GRACE_MS)
      finished.signal.addEventListener('abort', () => clearTimeout(timer))
    }
    const stop = () => {
      signalAll(leader, 'SIGTERM')
      afterGrace(() => signalAll(leader, 'SIGKILL'))
    }
    if (signal.aborted) stop()
    signal.addEventListener('abort', stop, { signal: finished.signal })
    // Something that the script left running may hold its output open for good.
    child.once('exit', () =>
      afterGrace(() => [child.stdout, child.stderr].forEach((stream) => stream?.destroy())),
    )

    await once(child, 'close')
    if (child.exitCode !== 0 || signal.aborted) signalAll(leader, 'SIGKILL')
    return { exitCode: child.exitCode, signal: child.signalCode }
  } finally {
    finished.abort()
    release()
  }
}

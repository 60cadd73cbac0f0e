import { spawn } from 'node:child_process'
import { once } from 'node:events'

import { afterTest } from '../support/cleanup.js'
import { PYTHON } from '../support/probe.js'

/** A Python that runs `code` and then stays, until `end` is called or the test ends. */
export async function startPython(code, args = [], options = {}) {
  const script = `import sys\n${code}\nprint("ready", flush=True)\nsys.stdin.read()`
  const child = spawn(PYTHON, ['-IS', '-c', script, ...args], options)
  const exited = once(child, 'exit')
  const end = () => (child.kill(), exited)
  afterTest(end)
  await once(child.stdout, 'data')
  return { pid: child.pid, end }
}

/** Opens a file as most programs do, which keeps others from replacing or deleting it. */
export const holdOpen = (path) => startPython('held = open(sys.argv[1])', [path])

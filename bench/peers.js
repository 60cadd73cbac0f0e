// Other clients to measure alongside, from MODLY_BENCH_PEERS. docs/performance.md has the format.
import { execFile } from 'node:child_process'
import { promisify } from 'node:util'

import { measureCall } from './measure.js'

/** `[name, words]` of each peer that has a command for `job`. */
export function peersFor(job) {
  return Object.entries(JSON.parse(process.env.MODLY_BENCH_PEERS ?? '{}'))
    .filter(([, commands]) => commands[job])
    .map(([name, commands]) => [name, commands[job]])
}

/** Times any program in a sandbox, with each `{name}` in its words filled in from `values`. */
export function measureProgram({ cwd, env }, words, values = {}) {
  const [program, ...args] = words.map((word) =>
    word.replace(/\{(\w+)\}/g, (all, name) => values[name] ?? all),
  )
  return measureCall(() => promisify(execFile)(program, args, { cwd, env }))
}

// Other clients to measure alongside, from MODLY_BENCH_PEERS. docs/performance.md has the format.
import { execFile, spawnSync } from 'node:child_process'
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

export const isOnPath = (program) => spawnSync('sh', ['-c', 'command -v "$0"', program]).status === 0

/** Runs any program in a sandbox, and gives `{cpuMs}` as the shell counts it. */
export async function measureCpu({ cwd, env }, words) {
  const { stdout } = await promisify(execFile)('bash', ['-c', '"$@" >/dev/null && times', 'bash', ...words], {
    cwd,
    env,
  })
  const [, , user, system] = [...stdout.matchAll(/(\d+)m([\d.,]+)s/g)].map(
    ([, minutes, seconds]) => minutes * 60_000 + seconds.replace(',', '.') * 1000,
  )
  return { cpuMs: user + system }
}

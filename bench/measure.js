import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { text } from 'node:stream/consumers'
import { fileURLToPath } from 'node:url'

import { cliPath } from '../test/support/sandbox.js'

const usageReporter = fileURLToPath(new URL('report-usage.cjs', import.meta.url))

/** Runs Node with `args` to its end, and gives `{ms, cpuMs, peakMb, stdout}`. Any other exit code is an error. */
export async function measureNode(args, { cwd, env, exitCode = 0 } = {}) {
  const started = performance.now()
  const child = spawn(process.execPath, ['--require', usageReporter, ...args], {
    cwd,
    env,
    stdio: ['ignore', 'pipe', 'pipe', 'pipe'],
  })
  const [[code], stdout, stderr, usage] = await Promise.all([
    once(child, 'exit'),
    ...child.stdio.slice(1).map(text),
  ])
  const ms = performance.now() - started
  if (code !== exitCode) throw new Error(`node ${args.join(' ')} exited with ${code}:\n${stdout}${stderr}`)
  return { ms, ...JSON.parse(usage), stdout }
}

/** As `measureNode`, for `modly` in a sandbox from test/support. */
export function measureModly({ cwd, env }, args, options = {}) {
  return measureNode([cliPath, ...args], { cwd, env, ...options })
}

/** Times something that runs in this process, and gives `{ms}`. */
export async function measureCall(work) {
  const started = performance.now()
  await work()
  return { ms: performance.now() - started }
}

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b)
  const middle = (sorted.length - 1) / 2
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2
}

/**
 * Runs the named cases in turn, round after round, so that a busy moment costs them all alike. Each case gives an
 * object, such as `measureNode` does. The result has, by name, the median of each of its numbers.
 */
export async function compare(cases, { repeats = 5, warmUps = 0 } = {}) {
  const samples = new Map(Object.keys(cases).map((name) => [name, []]))
  for (let round = -warmUps; round < repeats; round++) {
    for (const [name, run] of Object.entries(cases)) {
      const sample = await run()
      if (round >= 0) samples.get(name).push(sample)
    }
  }
  const medians = (taken) => {
    const keys = Object.keys(taken[0]).filter((key) => typeof taken[0][key] === 'number')
    return Object.fromEntries(keys.map((key) => [key, median(taken.map((sample) => sample[key]))]))
  }
  return Object.fromEntries([...samples].map(([name, taken]) => [name, medians(taken)]))
}

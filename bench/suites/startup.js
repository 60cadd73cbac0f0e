// MODLY_BENCH_PEERS may name other clients to measure alongside: {"name": ["program", "argument", …]}.
// Each is a health check, and finds the fake Modly in MODLY_API_URL or through `{url}` in an argument.
import { execFile } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'

import { setUpRuns } from '../../test/support/runs.js'
import { cliPath } from '../../test/support/sandbox.js'
import { compare, measureCall } from '../measure.js'

const floorPath = fileURLToPath(new URL('../baselines/one-request.cjs', import.meta.url))

export default async function* startup() {
  const { modly, user, create } = await setUpRuns()
  modly.hold()
  const { runId } = await create()
  const options = { cwd: user.cwd, env: user.env }
  const timed = ([program, ...args]) => {
    const words = args.map((word) => word.replace('{url}', modly.url))
    return () => measureCall(() => promisify(execFile)(program, words, options))
  }

  const ours = ['health --json', '--help', 'workflow-run status <id> --json'].map((line) => [
    `modly ${line}`,
    timed([process.execPath, cliPath, ...line.replace('<id>', runId).split(' ')]),
  ])
  const peers = Object.entries(JSON.parse(process.env.MODLY_BENCH_PEERS ?? '{}')).map(([name, line]) => [
    name,
    timed(line),
  ])
  const cases = { floor: timed([process.execPath, floorPath]), ...Object.fromEntries([...ours, ...peers]) }
  const { floor, ...measured } = await compare(cases, { repeats: 31, warmUps: 2 })
  for (const [figure, { ms }] of Object.entries(measured)) {
    yield {
      figure,
      value: ms,
      unit: 'ms',
      baseline: floor.ms,
      atMost: figure.startsWith('modly ') ? 2.5 : undefined,
    }
  }
}

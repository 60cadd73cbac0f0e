import { fileURLToPath } from 'node:url'

import { setUpRuns } from '../../test/support/runs.js'
import { cliPath } from '../../test/support/sandbox.js'
import { compare } from '../measure.js'
import { measureProgram, peersFor } from '../peers.js'

const floorPath = fileURLToPath(new URL('../baselines/one-request.cjs', import.meta.url))
const COMMANDS = ['health --json', '--help', 'workflow-run status {id} --json']

export default async function* startup() {
  const { modly, user, create } = await setUpRuns()
  modly.hold()
  const values = { url: modly.url, id: (await create()).runId }
  const ours = COMMANDS.map((line) => [`modly ${line}`, [process.execPath, cliPath, ...line.split(' ')]])
  const programs = [['floor', [process.execPath, floorPath]], ...ours, ...peersFor('health')]
  const cases = programs.map(([name, words]) => [name, () => measureProgram(user, words, values)])

  const { floor, ...measured } = await compare(Object.fromEntries(cases), { repeats: 31, warmUps: 2 })
  for (const [figure, { ms }] of Object.entries(measured)) {
    const atMost = ours.some(([name]) => name === figure) ? 2.5 : undefined
    yield { figure, value: ms, unit: 'ms', baseline: floor.ms, atMost }
  }
}

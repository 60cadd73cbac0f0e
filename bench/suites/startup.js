import { fileURLToPath } from 'node:url'

import { examplePlugin, withPlugin, writePlugin } from '../../test/support/plugins.js'
import { setUpRuns } from '../../test/support/runs.js'
import { cliPath } from '../../test/support/sandbox.js'
import { compare } from '../measure.js'
import { measureProgram, peersFor } from '../peers.js'

const floorPath = fileURLToPath(new URL('../baselines/one-request.cjs', import.meta.url))
const HEALTH = 'modly health --json'
const OTHERS = ['modly --help', 'modly workflow-run status {id} --json']

export default async function* startup() {
  const { modly, user, create } = await setUpRuns()
  modly.hold()
  const values = { url: modly.url, id: (await create()).runId }
  const hooked = await writePlugin(
    user,
    'hooked',
    { 'init.js': 'export default () => {}' },
    { commands: undefined, hooks: { init: './init.js' } },
  )
  const withExample = await withPlugin(user, 'modly-plugin-vram', examplePlugin)
  const withHook = await withPlugin(user, 'hooked', hooked)

  const program =
    (words, who = user) =>
    () =>
      measureProgram(who, words, values)
  const ours = (line, who) => program([process.execPath, cliPath, ...line.split(' ').slice(1)], who)
  const cases = {
    floor: program([process.execPath, floorPath]),
    ...Object.fromEntries([HEALTH, ...OTHERS].map((line) => [line, ours(line)])),
    [`${HEALTH}, with a plugin of commands`]: ours(HEALTH, withExample),
    'modly health, with a plugin that has a hook': ours('modly health', withHook),
    [`${HEALTH}, with a plugin that has a hook`]: ours(HEALTH, withHook),
    ...Object.fromEntries(peersFor('health').map(([name, words]) => [name, program(words)])),
  }

  const { floor, ...measured } = await compare(cases, { repeats: 31, warmUps: 2 })
  for (const [figure, { ms }] of Object.entries(measured))
    yield { figure, value: ms, unit: 'ms', baseline: floor.ms, atMost: figure === HEALTH ? 3 : undefined }
}

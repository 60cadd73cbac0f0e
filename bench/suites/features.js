// Each feature through a warm MCP server, against the shell. MODLY_BENCH_PAIRS names other meshes and pictures.
import { rm } from 'node:fs/promises'
import { join } from 'node:path'

import { flagOf } from '../../dist/core/base/hint.js'
import { encodeGlb } from '../../dist/core/geometry/write.js'
import { connectAgent } from '../../test/mcp/support.js'
import { doll, photograph } from '../../test/support/figures.js'
import { picture as probePicture } from '../../test/support/probe.js'
import { setUpRuns } from '../../test/support/runs.js'
import { createSandbox } from '../../test/support/sandbox.js'
import { dollOf, pairsIn } from '../inputs.js'
import { measureCall, measureModly } from '../measure.js'

const PATIENT = { timeout: 600_000 }

/** A name, a `mesh` command and its input. */
const meshFeatures = (picture) => [
  ['Inspect as a print', 'inspect', { height: '80mm' }],
  ['Check against the picture', 'inspect', { picture }],
  ['Preview', 'preview', { out: 'out.png' }],
  ['Turntable', 'preview', { turntable: true, out: 'out.webp' }],
  ['Size and turn', 'convert', { height: '1m', turn: 'y=180', origin: 'bottom', out: 'out.glb' }],
  ['Paint', 'convert', { picture, paint: true, out: 'out.glb' }],
  ['Print', 'convert', { for: 'print', height: '80mm', out: 'out.stl' }],
  ['Colour print', 'convert', { for: 'print', height: '80mm', picture, colors: 4, out: 'out.3mf' }],
  ['Game, 3 LODs, collider', 'convert', { for: 'game', picture, lods: 3, collider: true, out: 'out.glb' }],
  ['Web', 'convert', { for: 'web', picture, out: 'out.glb' }],
  ['Web within 300 KB', 'convert', { for: 'web', picture, maxSize: '300KB', out: 'out.glb' }],
  ['AR', 'convert', { for: 'ar', height: '1m', picture, out: 'out.usdz' }],
]

async function dolls(sandbox) {
  await sandbox.write('doll.png', await (await photograph(doll(64), undefined, { side: 1024 })).toBuffer())
  const pairs = []
  for (const [name, triangles] of Object.entries({ small: 10_000, large: 500_000 })) {
    const mesh = await sandbox.write(`${name}.glb`, await encodeGlb(dollOf(triangles)))
    pairs.push({ name, mesh, picture: join(sandbox.cwd, 'doll.png') })
  }
  return pairs
}

/** A name and the input of a `make`, in the order that they are run. `at` gives a path in the user's folder. */
const makeFeatures = (at) => [
  ['One picture', { inputs: [at('a.png')], outDir: at('one') }],
  ['Four takes', { inputs: [at('a.png')], takes: 4, outDir: at('takes') }],
  ['Take 3 as a print', { inputs: [at('a.png')], take: 3, for: 'print', outDir: at('takes') }],
  ['A sheet of 20 rows', { sheet: at('jobs.csv'), outDir: at('sheet') }],
  ['20 pictures with a gallery', { inputs: [at('in')], gallery: true, outDir: at('all') }],
  ['The same again', { inputs: [at('in')], gallery: true, outDir: at('all') }],
]

const flagsOf = (input) =>
  Object.entries(input).map(([field, value]) => flagOf(field) + (value === true ? '' : `=${value}`))

async function bothWays(feature, runInShell, callTool) {
  const shell = await runInShell()
  const mcp = await measureCall(async () => {
    const { ok, text } = await callTool()
    if (!ok) throw new Error(text)
  })
  return { figure: `${feature}: MCP against the shell`, value: mcp.ms, baseline: shell.ms, unit: 'ms' }
}

async function* finishing() {
  const sandbox = await createSandbox()
  const folder = process.env.MODLY_BENCH_PAIRS
  const agent = await connectAgent(sandbox)
  const forgetFits = () => rm(join(sandbox.stateDir, 'fits'), { recursive: true, force: true })
  for (const { name, mesh, picture } of await (folder ? pairsIn(folder) : dolls(sandbox))) {
    for (const [feature, command, given] of meshFeatures(picture)) {
      const input = { ...given, ...(given.out && { out: join(sandbox.cwd, given.out), force: true }) }
      yield bothWays(
        `${feature}, ${name}`,
        () => forgetFits().then(() => measureModly(sandbox, ['mesh', command, mesh, ...flagsOf(input)])),
        () => forgetFits().then(() => agent.call(`modly.mesh.${command}`, { mesh, ...input }, PATIENT)),
      )
    }
  }
}

/** A user of their own for each way, so that neither reuses what the other made. */
async function userWithPictures() {
  const { user } = await setUpRuns({ generationMs: 0 })
  for (let seed = 1; seed <= 20; seed++) await user.write(`in/${seed}.png`, probePicture(seed + 1))
  const rows = Array.from({ length: 20 }, (_, row) => `in/${(row % 10) + 1}.png,row${row},${row + 1}cm`)
  await user.write('jobs.csv', ['input,name,height', ...rows].join('\n'))
  return { user, features: makeFeatures((path) => join(user.cwd, path)) }
}

async function* making() {
  const [shell, mcp] = [await userWithPictures(), await userWithPictures()]
  const agent = await connectAgent(mcp.user)
  for (const [at, [feature, { inputs = [], ...input }]] of shell.features.entries()) {
    yield bothWays(
      feature,
      () => measureModly(shell.user, ['make', ...inputs, ...flagsOf(input)]),
      () => agent.finish('modly.make', mcp.features[at][1]),
    )
  }
}

export default async function* featuresSuite() {
  yield* making()
  yield* finishing()
}

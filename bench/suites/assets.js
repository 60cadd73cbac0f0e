// Peers are found on PATH, and real meshes through MODLY_TEST_DATA. A row is left out where what it needs is missing.
import { stat } from 'node:fs/promises'
import { basename, join } from 'node:path'

import { unitNormals } from '../../dist/core/geometry/shape/normals.js'
import { encodeGlb } from '../../dist/core/geometry/write.js'
import { picture } from '../../test/support/probe.js'
import { createSandbox, testData } from '../../test/support/sandbox.js'
import { ring, textured } from '../../test/support/shapes.js'
import { openJudge, shadingError, ssim } from '../looks/judge.js'
import { compare, measureModly } from '../measure.js'
import { isOnPath, measureCpu, measureProgram } from '../peers.js'

const REAL = [
  'finishing/demon.glb',
  'finishing/trellis-bike.glb',
  'finishing/trellis-lattice.glb',
  'pairs/chair.glb',
  'pairs/fox.glb',
  'pairs/wolf.glb',
]
const PEERS = [
  'gltf-transform optimize {in} {out} --texture-compress webp --simplify false',
  'gltfpack -cc -i {in} -o {out}',
].map((line) => line.split(' '))

const convert = (sandbox, file, out, flags) =>
  measureModly(sandbox, ['mesh', 'convert', file, '--out', out, ...flags.split(' '), '--force', '--json'])

/** With normals, UVs and a texture, as a model that paints its results makes them. */
async function saveGenerated(sandbox, triangles) {
  const part = ring({ triangles, charts: 8 })
  const parts = [textured({ ...part, normals: unitNormals(part) }, picture(1))]
  return sandbox.write(`${triangles}.glb`, await encodeGlb({ parts }))
}

async function* forWeb(sandbox, judge) {
  const out = join(sandbox.cwd, 'web.glb')
  const peers = PEERS.filter(([program]) => isOnPath(program))
  const results = []
  for (const file of REAL.map(testData)) {
    const peerSizes = []
    for (const words of peers) {
      await measureProgram(sandbox, words, { in: file, out })
      peerSizes.push((await stat(out)).size / 1000)
    }
    // A mesh that was levelled could not be compared with its original.
    const { ms } = await convert(sandbox, file, out, '--for web --as-is')
    const value = (await stat(out)).size / 1000
    const baseline = peers.length === PEERS.length ? Math.min(...peerSizes) : undefined
    yield { figure: `${basename(file)} for the web, against the smaller peer`, value, baseline, unit: 'KB' }
    const looks = judge && (await ssim(await judge.draw(file), await judge.draw(out)))
    results.push({ ms, share: value / baseline, ...looks })
  }

  const all = (key) => results.map((result) => result[key])
  const share = all('share').reduce((product, one) => product * one) ** (1 / results.length)
  if (share)
    yield {
      figure: 'Size against the smaller peer, geometric mean',
      value: share * 100,
      unit: '%',
      atMost: 50,
    }
  yield { figure: 'Time for the slowest', value: Math.max(...all('ms')), unit: 'ms', atMost: 5000 }
  if (!judge) return
  const lost = (key) => (1 - Math.min(...all(key))) * 100
  yield { figure: 'SSIM lost by the worst, from six sides', value: lost('whole'), unit: '%', atMost: 3 }
  yield { figure: 'The same, over the subject alone', value: lost('subject'), unit: '%' }
}

async function* forGame(sandbox, judge) {
  const [file, out] = [await saveGenerated(sandbox, 500_000), join(sandbox.cwd, 'game.glb')]
  const { ms, peakMb } = await convert(sandbox, file, out, '--for game --faces 10k')
  yield { figure: 'Time for a game, 500,000 triangles to 10,000', value: ms, unit: 'ms', atMost: 20_000 }
  yield { figure: 'Memory for the same', value: peakMb, unit: 'MB', atMost: 1500 }
  if (!judge) return

  async function errorRow(figure, original, atMost) {
    const truth = await judge.draw(original, 'normals')
    const value = await shadingError(truth, await judge.draw(out, 'normals'))
    const baseline = await shadingError(truth, await judge.draw(out, 'normalsWithoutMap'))
    return { figure, value, baseline, unit: 'degrees', atMost }
  }
  yield await errorRow('Its shading error, against the same without its normal map', file, 0.5)
  const fox = testData('pairs/fox.glb')
  if (!fox) return
  await convert(sandbox, fox, out, '--for game --faces 10k')
  yield await errorRow('The same for fox.glb, from 40,000 triangles', fox)
}

async function* simplifying(sandbox) {
  if (!isOnPath('gltfpack')) return
  const cases = [
    { name: 'fox.glb', file: testData('pairs/fox.glb'), triangles: 40_000, atMost: 2 },
    {
      name: '640,000 triangles',
      file: await saveGenerated(sandbox, 640_000),
      triangles: 640_000,
      atMost: 1.2,
    },
  ]
  for (const { name, file, triangles, atMost } of cases.filter((one) => one.file)) {
    const share = String(10_000 / triangles)
    const { own, peer } = await compare(
      {
        own: () => convert(sandbox, file, 'own.glb', '--faces 10k'),
        peer: () =>
          measureCpu(sandbox, ['gltfpack', '-noq', '-si', share, '-se', '1', '-i', file, '-o', 'peer.glb']),
      },
      { repeats: 3 },
    )
    const figure = `CPU time to simplify ${name} to 10,000, against gltfpack`
    yield { figure, value: own.cpuMs, baseline: peer.cpuMs, unit: 'ms', atMost }
  }
}

export default async function* assetsSuite() {
  const sandbox = await createSandbox()
  yield* simplifying(sandbox)
  const judge = await openJudge()
  try {
    if (process.env.MODLY_TEST_DATA) yield* forWeb(sandbox, judge)
    yield* forGame(sandbox, judge)
  } finally {
    await judge?.close()
  }
}

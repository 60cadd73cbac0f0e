import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

import { unitNormals } from '../../dist/core/geometry/shape/normals.js'
import { writeMesh } from '../../dist/core/geometry/write.js'
import { startFakeModly } from '../../test/support/fake-modly.js'
import { picture } from '../../test/support/probe.js'
import { cliPath, createSandbox } from '../../test/support/sandbox.js'
import { ring, textured, unwelded } from '../../test/support/shapes.js'
import { compare, measureModly, measureNode } from '../measure.js'
import { isOnPath, measureCpu } from '../peers.js'

const LARGE = 1_300_000
const BUDGET = '10000'
const baseline = (name) => fileURLToPath(new URL(`../baselines/${name}.js`, import.meta.url))

/** With normals, UVs and a texture, as a model that paints its results makes them. */
function generated(options) {
  const part = ring({ charts: 8, ...options })
  return textured({ ...part, normals: unitNormals(part) }, picture(1))
}

const saveGlb = (path, parts) => writeMesh({ parts }, path, { format: 'glb', replace: false })

async function* localWork() {
  const sandbox = await createSandbox()
  const large = generated({ triangles: LARGE })
  const inputs = {
    large,
    small: generated({ triangles: LARGE / 10 }),
    unwelded: unwelded(large),
    seamy: generated({ triangles: LARGE, charts: 100 }),
  }
  for (const [name, part] of Object.entries(inputs)) await saveGlb(join(sandbox.cwd, `${name}.glb`), [part])

  const modly = (...args) => measureModly(sandbox, ['mesh', ...args, '--force', '--json'])
  const simplify = (name) => async () => {
    const result = await modly('convert', `${name}.glb`, '--out', 'out.glb', '--faces', BUDGET)
    const { triangles } = JSON.parse(result.stdout).data
    if (triangles > BUDGET || triangles < BUDGET * 0.9)
      throw new Error(`${name} came out with ${triangles} triangles`)
    return result
  }
  const took = await compare({
    bare: async () => {
      const result = await measureNode([baseline('bare-simplify'), 'large.glb', BUDGET], sandbox)
      if (Number(result.stdout) > BUDGET) throw new Error(`The bare call left ${result.stdout} triangles`)
      return result
    },
    ...Object.fromEntries(Object.keys(inputs).map((name) => [name, simplify(name)])),
    preview: () => modly('preview', 'large.glb', '--out', 'out.png'),
    stl: () => modly('convert', 'large.glb', '--out', 'out.stl'),
    obj: () => modly('convert', 'large.glb', '--out', 'out.obj'),
  })

  const time = (figure, name, against, atMost) => ({
    figure,
    value: took[name].ms,
    baseline: took[against]?.ms,
    unit: 'ms',
    atMost,
  })
  const memory = (figure, name, against, atMost) => ({
    figure,
    value: took[name].peakMb,
    baseline: took[against]?.peakMb,
    unit: 'MB',
    atMost,
  })
  yield time('Simplify 1.3M triangles to 10,000, against bare meshoptimizer', 'large', 'bare', 1.5)
  yield time('The same mesh unwelded, against welded', 'unwelded', 'large')
  yield time('The same mesh in 10,000 UV charts, against 64', 'seamy', 'large')
  yield time('Time to simplify 1.3M triangles, against 130,000', 'large', 'small', 12)
  yield memory('Memory to simplify 1.3M triangles, against 130,000', 'large', 'small', 12)
  yield time('Preview 1.3M triangles, against simplifying them', 'preview', 'large', 1)
  yield time('Time to write 1.3M triangles as STL', 'stl')
  yield memory('Memory to write them as STL', 'stl', undefined, 250)
  yield time('Time to write 1.3M triangles as OBJ', 'obj')
  yield memory('Memory to write them as OBJ', 'obj', undefined, 250)
}

async function* severalFiles() {
  const sandbox = await createSandbox()
  const names = Array.from({ length: 8 }, (_, at) => `in/${at}.glb`)
  for (const name of names) await saveGlb(join(sandbox.cwd, name), [generated({ triangles: LARGE / 5 })])
  const convert = (...args) =>
    measureModly(sandbox, ['mesh', 'convert', ...args, '--faces', BUDGET, '--force'])
  const { all, one } = await compare(
    { all: () => convert('in', '--out-dir', 'out'), one: () => convert(names[0], '--out', 'one.glb') },
    { repeats: 3 },
  )
  const figure = 'Simplify 8 files in one command, against 8 commands in turn'
  yield { figure, value: all.ms, baseline: one.ms * names.length, unit: 'ms' }
}

// prettier-ignore
const PEER_CASES = [
  ['Inspect an STL', 'inspect in.stl', 'admesh in.stl', 1.5],
  ['GLB to STL', 'convert in.glb --out out.stl --force', 'assimp export in.glb out.stl -fstlb', 1.2],
  ['STL to STL', 'convert in.stl --out out.stl --force', 'admesh -b out.stl in.stl', 1.5],
  ['3MF to STL', 'convert in.3mf --out out.stl --force', 'prusa-slicer --export-stl -o out.stl in.3mf', 1],
  ['STL to 3MF', 'convert in.stl --out out.3mf --force', 'prusa-slicer --export-3mf -o out.3mf in.stl', 0.5],
]

/** CPU time with start-up, beside each peer that is installed. */
async function* besidePeers() {
  const sandbox = await createSandbox()
  const parts = [generated({ triangles: 640_000 })]
  for (const format of ['glb', 'stl', '3mf'])
    await writeMesh({ parts }, join(sandbox.cwd, `in.${format}`), { format, replace: false })
  for (const [job, ours, theirs, atMost] of PEER_CASES) {
    const [peer] = theirs.split(' ')
    if (!isOnPath(peer)) continue
    const took = await compare({
      ours: () => measureCpu(sandbox, [process.execPath, cliPath, 'mesh', ...ours.split(' ')]),
      theirs: () => measureCpu(sandbox, theirs.split(' ')),
    })
    const figure = `${job}, 640,000 triangles, CPU time against ${peer}`
    yield { figure, value: took.ours.cpuMs, baseline: took.theirs.cpuMs, unit: 'ms', atMost }
  }
}

/** What keeping a second glTF reader is worth. */
async function* ownReader() {
  const sandbox = await createSandbox()
  for (const [size, triangles] of Object.entries({ '13,000': LARGE / 100, '1.3M': LARGE })) {
    await saveGlb(join(sandbox.cwd, `${size}.glb`), [generated({ triangles })])
    const read = (reader) => () => measureNode([baseline('read-glb'), reader, `${size}.glb`], sandbox)
    const { own, library } = await compare({ own: read('own'), library: read('library') })
    const what = `to read a GLB's ${size} triangles, against glTF-Transform`
    yield { figure: `Time ${what}`, value: own.ms, baseline: library.ms, unit: 'ms' }
    yield { figure: `Memory ${what}`, value: own.peakMb, baseline: library.peakMb, unit: 'MB' }
  }
}

async function* download() {
  const fake = await startFakeModly()
  const sandbox = await createSandbox(fake.env)
  const { bytes } = await saveGlb(
    join(fake.workspaceDir, 'huge.glb'),
    Array(9).fill(generated({ triangles: LARGE })),
  )
  const args = ['mesh', 'export', '--path', 'huge.glb', '--format', 'glb', '--force']
  const { save } = await compare({ save: () => measureModly(sandbox, args) }, { repeats: 3 })
  yield {
    figure: `Memory to save a ${Math.round(bytes / 2 ** 20)} MB GLB from Modly`,
    value: save.peakMb,
    unit: 'MB',
    atMost: 120,
  }
}

export default async function* meshSuite() {
  yield* localWork()
  yield* besidePeers()
  yield* severalFiles()
  yield* ownReader()
  yield* download()
}

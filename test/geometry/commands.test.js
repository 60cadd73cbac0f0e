import { spawnSync } from 'node:child_process'
import { readdir, readFile } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'

import { readMesh } from '../../dist/core/geometry/read.js'
import { encodeGlb } from '../../dist/core/geometry/write.js'
import { startFakeModly } from '../support/fake-modly.js'
import { itWith } from '../support/needs.js'
import { picture } from '../support/probe.js'
import { cliPath, createSandbox } from '../support/sandbox.js'
import { ring, textured } from '../support/shapes.js'
import {
  cubeGlb,
  expectClose,
  expectValidGlb,
  measureFile,
  meshWords as words,
  signedVolume,
  TETRAHEDRON,
} from './support.js'

const RING = await encodeGlb({ parts: [textured(ring({ triangles: 1800 }), picture(1))] })
const TWO_CUBES = cubeGlb(
  ({ json }) =>
    (json.nodes = [
      { mesh: 0, children: [1] },
      { mesh: 0, translation: [3, 0, 0] },
    ]),
)

const failure = ({ code, error }) => [code, error?.details?.reason]

async function withWorkspace(files, options) {
  const fake = await startFakeModly(options)
  const sandbox = await createSandbox(fake.env)
  for (const [path, content] of Object.entries(files))
    await sandbox.write(join(fake.workspaceDir, path), content)
  return { fake, ...sandbox }
}

describe('mesh inspect', () => {
  it('measures a local file with Modly down', async () => {
    const { write, data, run } = await createSandbox()
    const path = await write('a.glb', TWO_CUBES)
    expect(await data(words('inspect a.glb'))).to.deep.include({
      ...{
        path,
        format: 'glb',
        bytes: TWO_CUBES.length,
        triangles: 24,
        vertices: 16,
        surfaceArea: 12,
        volume: 2,
      },
      ...{ watertight: true, components: 2, materials: 0, textures: 0 },
      bounds: { min: [0, 0, 0], max: [4, 1, 1], size: [4, 1, 1] },
    })
    expect((await run(words('inspect a.glb'))).stdout).to.match(/Size +4 x 1 x 1 \(no unit, y is up\)\n/)
  })

  it('looks in the workspace, unless a local file has the name', async () => {
    const { write, data, json } = await withWorkspace({ 'Default/a.glb': TWO_CUBES })
    expect(await data(words('inspect /workspace/Default/a.glb'))).to.include({
      path: 'Default/a.glb',
      triangles: 24,
    })
    await write('Default/a.glb', RING)
    expect(await data(words('inspect Default/a.glb'))).to.include({ triangles: 1800 })
    expect(failure(await json(words('inspect gone.glb')))).to.deep.equal([4, 'missing_file'])
  })

  it('reports a missing file as missing, not as Modly being down', async () => {
    const { json, cwd } = await createSandbox()
    const { code, error } = await json(words('inspect gone.glb'))
    expect(code).to.equal(4)
    expect(error.message).to.include(join(cwd, 'gone.glb'))
  })
})

describe('mesh convert', () => {
  itWith('linux')('runs WebAssembly under a limit on address space, or says what is in the way', async () => {
    const { cwd, env, write } = await createSandbox()
    await write('a.glb', RING)
    const command = [process.execPath, cliPath, ...words('convert a.glb --out b.glb --faces 200')]
    const { stdout, stderr } = spawnSync('sh', ['-c', 'ulimit -v 4000000 && exec "$@"', 'sh', ...command], {
      cwd,
      env,
      encoding: 'utf8',
    })
    if (process.allowedNodeEnvironmentFlags.has('--disable-wasm-trap-handler'))
      expect(stdout, stderr).to.include('200 triangles')
    else expect(stderr).to.include('ulimit -v')
  })

  it('scales to a height along Y and then turns Z-up, without mirroring', async () => {
    const { write, data, cwd } = await createSandbox()
    await write('a.obj', TETRAHEDRON.obj)
    const out = join(cwd, 'new', 'b.STL')
    expect(await data(words('convert a.obj --out new/b.STL --height 30 --up z'))).to.deep.equal({
      out,
      triangles: 4,
      size: [20, 40, 30],
      bytes: 284,
    })
    const { min, max } = (await measureFile(out)).bounds
    expectClose([...min, ...max, signedVolume(await readMesh(out))], [0, -40, 0, 20, 0, 30, 4000])
  })

  it('simplifies into a valid, closed, textured GLB, and says when it misses the budget', async () => {
    const { write, data } = await createSandbox()
    await write('a.glb', RING)
    const { out, triangles, warnings } = await data(words('convert a.glb --out b.glb --faces 300'))
    expect([triangles, warnings]).to.deep.equal([300, undefined])
    expect(await measureFile(out)).to.include({ triangles: 300, watertight: true, textures: 1, hasUvs: true })
    await expectValidGlb(out)

    const tiny = await data(words('convert a.glb --out c.stl --faces 1'))
    expect(tiny.warnings.map(({ code }) => code)).to.deep.equal(['BUDGET_MISSED', 'SHAPE_DAMAGED'])
    expect(await measureFile(tiny.out)).to.include({ triangles: tiny.triangles, watertight: true })
  })

  it('keeps an existing file unless forced, and leaves nothing after a refusal', async () => {
    const { write, json, data, cwd } = await createSandbox()
    await write('flat.obj', 'v 0 0 0\nv 1 0 0\nv 0 0 1\nf 1 2 3')
    const kept = await write('b.ply', 'mine')
    const refusals = await Promise.all(
      ['b.ply', 'b.fbx', 'c.ply --height 2'].map((rest) => json(words(`convert flat.obj --out ${rest}`))),
    )
    expect(refusals.map(failure)).to.deep.equal([
      [7, 'output_exists'],
      [7, 'unsupported_extension'],
      [7, 'cannot_scale'],
    ])
    expect([await readFile(kept, 'utf8'), await readdir(cwd)]).to.deep.equal(['mine', ['b.ply', 'flat.obj']])
    await data(words('convert flat.obj --out b.ply --force'))
    expect(await measureFile(kept)).to.include({ triangles: 1 })
  })
})

describe('the mesh tools', () => {
  it('inspect, convert and export, and replace a file only when told to', async () => {
    const { connect, write } = await withWorkspace({ 'a.glb': RING })
    const { call } = await connect(['--toolsets', 'mesh'], { hasRoot: true })
    expect((await call('modly.mesh.inspect', { mesh: 'a.glb' })).data).to.include({ triangles: 1800 })

    for (const [tool, input] of [
      ['modly.mesh.convert', { mesh: 'a.glb', out: 'b.stl' }],
      ['modly.mesh.export', { path: 'a.glb', format: 'stl', out: 'b.stl' }],
    ]) {
      const out = await write('b.stl', 'mine')
      expect((await call(tool, input)).error.details.reason).to.equal('output_exists')
      expect(await readFile(out, 'utf8')).to.equal('mine')
      expect((await call(tool, { ...input, force: true })).data).to.include({ out, triangles: 1800 })
    }
  })
})

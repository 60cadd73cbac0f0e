import { readdir, readFile } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'

import { readMesh } from '../../dist/core/geometry/read.js'
import { encodeGlb } from '../../dist/core/geometry/write.js'
import { reply, startFakeModly } from '../support/fake-modly.js'
import { picture } from '../support/probe.js'
import { createSandbox } from '../support/sandbox.js'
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
    expect((await run(words('inspect a.glb'))).stdout).to.match(/Size +4 x 1 x 1\n/)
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

describe('mesh export', () => {
  it('streams a file that is already in the format, and replaces only a named one', async () => {
    const { data, json, write, cwd, fake } = await withWorkspace({ 'Default/a#1.glb': TWO_CUBES })
    const line = 'export --path /workspace/Default/a#1.glb --format glb'
    const out = join(cwd, 'a#1.glb')
    expect(await data(words(line))).to.include({ path: 'Default/a#1.glb', format: 'glb', out, triangles: 24 })
    expect(await readFile(out)).to.deep.equal(TWO_CUBES)
    expect(fake.requests.filter(({ path }) => path.startsWith('/workspace/Default/'))).to.have.length(1)

    expect(failure(await json(words(line)))).to.deep.equal([7, 'output_exists'])
    const named = await write('b.glb', 'old')
    await data(words(`${line} --out b.glb`))
    expect(await readFile(named)).to.deep.equal(TWO_CUBES)
  })

  it('warns of a file that it saved but cannot read, and of a name that says another format', async () => {
    const { data } = await withWorkspace({ 'a.glb': 'Something else' })
    const { warnings } = await data(words('export --path a.glb --format glb --out a.stl'))
    expect(warnings.map(({ code }) => code)).to.deep.equal(['WRONG_EXTENSION', 'MESH_UNREADABLE'])
  })

  it('converts here, so that instances are kept', async () => {
    const { data } = await withWorkspace({ 'a.glb': TWO_CUBES })
    const { out } = await data(words('export --path a.glb --format stl'))
    expect(await measureFile(out)).to.include({ triangles: 24, components: 2 })
  })

  it('leaves no file when the mesh is missing, cut short or of another format', async () => {
    const { json, cwd } = await withWorkspace({
      'cut.glb': RING.subarray(0, 9000),
      'text.glb': TETRAHEDRON.obj,
    })
    const results = await Promise.all(
      ['gone', 'cut', 'text'].map((name) => json(words(`export --path ${name}.glb --format glb`))),
    )
    expect(results.map(failure)).to.deep.equal([
      [4, undefined],
      [7, 'truncated'],
      [7, 'wrong_extension'],
    ])
    expect(await readdir(cwd)).to.deep.equal([])
  })
})

describe('mesh optimize and smooth', () => {
  it("pass on Modly's answer", async () => {
    const plain = await encodeGlb({ parts: [ring({ triangles: 1800 })] })
    const { data, fake } = await withWorkspace({ 'Default/a.glb': plain })
    const path = 'Default/a.glb'
    expect(await data(words(`optimize --path /workspace/${path} --target-faces 200`))).to.deep.equal({
      ...{ path, targetFaces: 200, engine: 'modly' },
      result: { url: '/workspace/Default/a_opt200.glb', face_count: 200 },
    })
    expect(await data(words(`smooth --path ${path} --iterations 2`))).to.deep.equal({
      path,
      iterations: 2,
      result: { url: '/workspace/Default/a_smooth2.glb' },
    })
    expect(fake.requests.flatMap(({ json }) => json ?? [])).to.deep.equal([
      { path, target_faces: 200 },
      { path, iterations: 2 },
    ])
  })

  it('without pymeshlab, optimize works here and smooth names the cause', async () => {
    const { data, json, fake } = await withWorkspace({ 'Default/a.glb': RING }, { pymeshlab: false })
    expect(await data(words('optimize --path Default/a.glb --target-faces 200'))).to.deep.include({
      engine: 'local',
      result: { url: '/workspace/Default/a_opt200.glb', face_count: 200 },
    })
    expect(await measureFile(join(fake.workspaceDir, 'Default', 'a_opt200.glb'))).to.include({
      triangles: 200,
      textures: 1,
    })
    const { error } = await json(words('smooth --path Default/a.glb --iterations 2'))
    expect(error.code).to.equal('HTTP_503')
    expect(error.hint).to.include('pymeshlab')
  })

  it('optimize a mesh that was made while Modly was down', async () => {
    const { data, json, write, stateDir } = await withWorkspace({})
    await write(join(stateDir, 'workspace', 'ours.glb'), RING)
    expect(await data(words('optimize --path ours.glb --target-faces 200'))).to.include({ engine: 'local' })
    expect((await json(words('optimize --path gone.glb --target-faces 200'))).code).to.equal(4)
  })

  it('say when Modly drops textures, and only then', async () => {
    const [bare, withPillow] = [
      await withWorkspace({ 'a.glb': RING }),
      await withWorkspace({ 'a.glb': RING }, { pillow: true }),
    ]
    const warned = async ({ data }, line) => (await data(words(line))).warnings?.map(({ code }) => code)
    expect(await warned(bare, 'optimize --path a.glb --target-faces 200')).to.eql(['OPTIMIZED_LOCALLY'])
    expect(await warned(bare, 'smooth --path a.glb --iterations 2')).to.eql(['TEXTURES_LOST'])
    expect(await warned(withPillow, 'smooth --path a.glb --iterations 2')).to.be.undefined
  })

  it('optimize a textured mesh here when Modly crashes on it, and report any other crash', async () => {
    const { data, json, fake } = await withWorkspace(
      { 'textured.glb': RING, 'plain.glb': TWO_CUBES },
      { pillow: true },
    )
    const { engine, warnings } = await data(words('optimize --path textured.glb --target-faces 200'))
    expect([engine, warnings[0].code]).to.deep.equal(['local', 'OPTIMIZED_LOCALLY'])
    fake.override('POST /optimize/mesh', () => reply(500, 'Internal Server Error'))
    expect((await json(words('optimize --path plain.glb --target-faces 200'))).error.code).to.equal(
      'HTTP_500',
    )
  })

  it('say when Modly misses the budget', async () => {
    const { data, fake } = await withWorkspace({})
    fake.override('POST /optimize/mesh', () => ({ url: '/workspace/a_opt200.glb', face_count: 499 }))
    const { warnings } = await data(words('optimize --path a.glb --target-faces 200'))
    expect(warnings.map(({ code }) => code)).to.deep.equal(['BUDGET_MISSED'])
  })

  it('exit 2 for a bad format, 7 for any other bad flag and 3 with Modly down', async () => {
    const { json } = await createSandbox()
    const exits = {
      'export --path a.glb': 2,
      'export --path a.glb --format fbx': 2,
      'export --format glb': 7,
      'export --path ../a.glb --format glb': 7,
      'optimize --path a.glb': 7,
      'smooth --path a.glb --iterations 21': 7,
      'export --path a.glb --format stl': 3,
      'optimize --path a.glb --target-faces 100': 3,
    }
    const results = await Promise.all(
      Object.keys(exits).map(async (line) => [line, (await json(words(line))).code]),
    )
    expect(Object.fromEntries(results)).to.deep.equal(exits)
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

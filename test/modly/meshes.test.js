import { readdir, readFile } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'

import { readMesh } from '../../dist/core/geometry/read.js'
import { boundsOf } from '../../dist/core/geometry/shape/bounds.js'
import { smoothSurface } from '../../dist/core/geometry/smooth.js'
import { encodeGlb } from '../../dist/core/geometry/write.js'
import { cubeGlb, expectValidGlb, measureFile, meshWords as words, TETRAHEDRON } from '../geometry/support.js'
import { reply, startFakeModly } from '../support/fake-modly.js'
import { picture } from '../support/probe.js'
import { createSandbox } from '../support/sandbox.js'
import { ring, textured } from '../support/shapes.js'

const RING = await encodeGlb({ parts: [textured(ring({ triangles: 1800 }), picture(1))] })
const PLAIN = await encodeGlb({ parts: [ring({ triangles: 1800 })] })
const TWO_CUBES = cubeGlb(({ json }) => {
  json.nodes = [
    { mesh: 0, children: [1] },
    { mesh: 0, translation: [3, 0, 0] },
  ]
})
const POST = (marked) =>
  cubeGlb(({ json }) => {
    json.nodes = [{ mesh: 0, scale: [0.02, 0.08, 0.02], translation: [0, 1, 0] }]
    if (marked) json.scenes[0].extras = { modly: { real_scale: { unit: 'm' } } }
  })

async function withWorkspace(files, options) {
  const fake = await startFakeModly(options)
  const sandbox = await createSandbox(fake.env)
  for (const [path, content] of Object.entries(files))
    await sandbox.write(join(fake.workspaceDir, path), content)
  return { ...sandbox, fake }
}

const failure = ({ code, error }) => [code, error.details?.reason]

describe('mesh export', () => {
  it('streams a file that is already in the format, and replaces none without --force', async () => {
    const { data, json, write, cwd, fake } = await withWorkspace({ 'Default/a#1.glb': TWO_CUBES })
    const line = 'export --path /workspace/Default/a#1.glb --format glb'
    const out = join(cwd, 'a#1.glb')
    expect(await data(words(line))).to.include({ path: 'Default/a#1.glb', format: 'glb', out, triangles: 24 })
    expect(await readFile(out)).to.deep.equal(TWO_CUBES)
    expect(fake.requests.filter(({ path }) => path.startsWith('/workspace/Default/'))).to.have.length(1)

    expect(failure(await json(words(line)))).to.deep.equal([7, 'output_exists'])
    const named = await write('b.glb', 'old')
    expect(failure(await json(words(`${line} --out b.glb`)))).to.deep.equal([7, 'output_exists'])
    expect(await readFile(named, 'utf8')).to.equal('old')
    await data(words(`${line} --out b.glb --force`))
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

  it("gives Modly 0.5's numbers and axes: millimetres for a real size, and else the same", async () => {
    const files = { 'marked.glb': POST(true), 'plain.glb': POST(false) }
    const { data, write, fake } = await withWorkspace(files, { mode: '0.5' })
    const boxOf = async (file) => {
      const { min, size } = boundsOf(await readMesh(file))
      return [...min, ...size].map((value) => Number(value.toPrecision(4)))
    }
    const heights = []
    for (const [path, format] of [
      ['marked.glb', 'stl'],
      ['marked.glb', 'obj'],
      ['plain.glb', 'stl'],
    ]) {
      const { out } = await data(words(`export --path ${path} --format ${format}`))
      const theirs = await (await fetch(`${fake.url}/export/${format}?path=${path}`)).arrayBuffer()
      expect(await boxOf(out), out).to.eql(await boxOf(await write(`theirs.${format}`, Buffer.from(theirs))))
      heights.push((await boxOf(out))[4])
    }
    expect(heights).to.eql([80, 80, 0.08])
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
    const { data, fake } = await withWorkspace({ 'Default/a.glb': PLAIN })
    const path = 'Default/a.glb'
    expect(await data(words(`optimize --path /workspace/${path} --target-faces 200`))).to.deep.equal({
      ...{ path, targetFaces: 200, engine: 'modly' },
      result: { url: '/workspace/Default/a_opt200.glb', face_count: 200 },
    })
    expect(await data(words(`smooth --path ${path} --iterations 2`))).to.deep.equal({
      path,
      iterations: 2,
      engine: 'modly',
      result: { url: '/workspace/Default/a_smooth2.glb' },
    })
    expect(fake.requests.flatMap(({ json }) => json ?? [])).to.deep.equal([
      { path, target_faces: 200 },
      { path, iterations: 2 },
    ])
  })

  for (const [why, mesh, options, textures] of [
    ['would lose a texture', RING, {}, 1],
    ['would crash on a texture', RING, { pillow: true }, 1],
    ['lacks pymeshlab', PLAIN, { pymeshlab: false }, 0],
  ]) {
    it(`work here where Modly ${why}`, async () => {
      const { data, fake } = await withWorkspace({ 'Default/a.glb': mesh }, options)
      for (const [line, name, triangles] of [
        ['optimize --target-faces 200', 'a_opt200.glb', 200],
        ['smooth --iterations 2', 'a_smooth2.glb', 1800],
      ]) {
        const { engine, result, warnings } = await data(words(`${line} --path Default/a.glb`))
        expect([engine, result.url, warnings]).to.eql(['local', `/workspace/Default/${name}`, undefined])
        const file = join(fake.workspaceDir, 'Default', name)
        expect(await measureFile(file)).to.include({ triangles, textures, watertight: true })
        await expectValidGlb(file)
      }
    })
  }

  it('keep a real size', async () => {
    const { data, fake } = await withWorkspace({ 'a.glb': POST(true) })
    for (const line of ['optimize --target-faces 100', 'smooth --iterations 1']) {
      const { result } = await data(words(`${line} --path a.glb`))
      expect((await readMesh(join(fake.workspaceDir, '..', result.url))).unit, line).to.equal('meter')
    }
  })

  it('smooth a spike away, and leave an open edge where it is', () => {
    const positions = Float32Array.of(0, 0, 5, 1, 0, 0, 0, 1, 0, -1, 0, 0, 0, -1, 0)
    const indices = Uint32Array.of(0, 1, 2, 0, 2, 3, 0, 3, 4, 0, 4, 1)
    const [part] = smoothSurface({ parts: [{ positions, indices }] }, 1).parts
    expect([...part.positions]).to.eql([0, 0, 1, ...positions.slice(3)])
  })

  it('optimize a mesh that was made while Modly was down', async () => {
    const { data, json, write, stateDir } = await withWorkspace({})
    await write(join(stateDir, 'workspace', 'ours.glb'), RING)
    expect(await data(words('optimize --path ours.glb --target-faces 200'))).to.include({ engine: 'local' })
    expect((await json(words('optimize --path gone.glb --target-faces 200'))).code).to.equal(4)
  })

  it('report a crash of Modly', async () => {
    const { json, fake } = await withWorkspace({ 'plain.glb': TWO_CUBES })
    fake.override('POST /optimize/mesh', () => reply(500, 'Internal Server Error'))
    expect((await json(words('optimize --path plain.glb --target-faces 200'))).error.code).to.equal(
      'HTTP_500',
    )
  })

  it('say when Modly misses the budget', async () => {
    const { data, fake } = await withWorkspace({ 'a.glb': PLAIN })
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

describe('scene add', () => {
  it('copies a mesh into the Library as a GLB, once, and takes no name that another file has', async () => {
    const { data, write, fake } = await withWorkspace({ 'Workflows/Lamp.glb': 'theirs' }, { mode: '0.5' })
    await write('Lamp.obj', TETRAHEDRON.obj)
    const added = await data(['scene', 'add', 'Lamp.obj'])
    expect(added).to.include({ path: 'Workflows/Lamp-2.glb', queued: true })
    expect(added.open).to.include('Library').and.include('Lamp-2.glb')
    expect(await data(['scene', 'add', 'Lamp.obj'])).to.eql(added)

    expect(await measureFile(join(fake.workspaceDir, added.path))).to.include({ triangles: 4 })
    expect(await readFile(join(fake.workspaceDir, 'Workflows', 'Lamp.glb'), 'utf8')).to.equal('theirs')
    expect(fake.history().map(({ status, output_path }) => [status, output_path])).to.eql([
      ['done', added.path],
    ])
  })

  it('leaves a listed GLB where it is, and does without a Queue page', async () => {
    const files = { 'Exports/a.glb': RING, 'Default/b.glb': RING }
    const { connect, fake } = await withWorkspace(files, { mode: '0.4.1' })
    const { call } = await connect(['--lean'])
    const add = async (mesh) => (await call('modly.scene.add', { mesh })).data
    expect(await add('Exports/a.glb')).to.include({ path: 'Exports/a.glb', queued: false })
    expect(await add(join(fake.workspaceDir, 'Exports', 'a.glb'))).to.include({ path: 'Exports/a.glb' })
    expect(await add('Default/b.glb')).to.include({ path: 'Workflows/b.glb' })
    expect(await readdir(join(fake.workspaceDir, 'Workflows'))).to.eql(['b.glb'])
  })

  it("uses the app's workspace while Modly is down, and adds no file that is not a mesh", async () => {
    const { data, json, write, userDataDir } = await createSandbox()
    await write('a.glb', RING)
    await write('bad.glb', 'Something else')
    expect((await json(['scene', 'add', 'a.glb'])).error.code).to.equal('NOT_FOUND')
    await write(join(userDataDir, 'workspace', 'note'), '')
    expect(await data(['scene', 'add', 'a.glb'])).to.include({ path: 'Workflows/a.glb', queued: false })
    expect((await json(['scene', 'add', 'bad.glb'])).code).to.equal(7)
    expect(await readdir(join(userDataDir, 'workspace', 'Workflows'))).to.eql(['a.glb'])
  })
})

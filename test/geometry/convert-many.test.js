import { readdir, readFile } from 'node:fs/promises'
import { basename, join } from 'node:path'

import { expect } from 'chai'

import { encodeGlb } from '../../dist/core/geometry/write.js'
import { startFakeModly } from '../support/fake-modly.js'
import { createSandbox } from '../support/sandbox.js'
import { ring } from '../support/shapes.js'
import { cubeGlb, measureFile, meshWords as words, TETRAHEDRON } from './support.js'

const RING = await encodeGlb({ parts: [ring({ triangles: 1800 })] })
const OPEN = 'v 0 0 0\nv 1 0 0\nv 0 1 1\nf 1 2 3'

async function withFiles(files, env) {
  const sandbox = await createSandbox(env)
  for (const [name, content] of Object.entries(files)) await sandbox.write(name, content)
  return { ...sandbox, list: (folder) => readdir(join(sandbox.cwd, folder)) }
}

const names = ({ results }) => results.map(({ input, out }) => `${basename(input)} > ${basename(out)}`)

describe('mesh convert with several meshes', () => {
  it('takes files, folders and wildcards, each mesh once, and gives every one its own result', async () => {
    const { data, list } = await withFiles({
      'in/10.glb': RING,
      'in/2.OBJ': TETRAHEDRON.obj,
      'in/notes.txt': 'no mesh',
      'in/._2.obj': 'hidden',
      'in/deep/left.glb': RING,
      'more/a[1].glb': cubeGlb(),
      'more/b.ply': TETRAHEDRON.ply,
    })
    const report = await data(
      words('convert in more/*.glb in/10.glb --out-dir out --format stl --faces 200 --height 9'),
    )
    expect(names(report)).to.deep.equal(['2.OBJ > 2.stl', '10.glb > 10.stl', 'a[1].glb > a[1].stl'])
    expect(report.summary).to.deep.equal({ done: 3, failed: 0 })
    const written = await Promise.all(report.results.map(({ out }) => measureFile(out)))
    expect(written.map(({ triangles }) => triangles)).to.deep.equal([4, 200, 12])
    for (const { bounds } of written) expect(bounds.size[2]).to.be.closeTo(9, 1e-4)
    expect(await list('out')).to.have.length(3)
  })

  it('lets a bad, a missing and a blocked file fail alone', async () => {
    const files = {
      'a.glb': RING.subarray(0, 900),
      'b.obj': OPEN,
      'c.glb': RING,
      'd.glb': RING,
      'out/c.stl': 'mine',
    }
    const { json, run, cwd, list } = await withFiles(files)
    const line = words('convert a.glb b.obj gone.glb c.glb d.glb --out-dir out --format stl')
    const { code, error, data } = await json(line)
    expect([code, error.code, error.message]).to.deep.equal([1, 'CONVERSION_FAILED', '3 of 5 files failed.'])
    expect(data.results.map((result) => result.error?.details.reason ?? result.status)).to.deep.equal([
      'truncated',
      'done',
      'missing_file',
      'output_exists',
      'done',
    ])
    expect(data.results[1].warnings.map(({ code }) => code)).to.deep.equal(['NOT_PRINTABLE'])
    expect(data.warnings[0].message).to.match(/^b\.stl: /)
    expect(await list('out')).to.deep.equal(['b.stl', 'c.stl', 'd.stl'])
    expect(await readFile(join(cwd, 'out', 'c.stl'), 'utf8')).to.equal('mine')
    expect((await run([...line, '--force'])).stdout).to.match(
      /Failed a\.glb: a\.glb is cut short[^]*3 done, 2 failed/,
    )
  })

  it('keeps the format by default, and numbers results that would share a name', async () => {
    const { data } = await withFiles({ 'x/a.glb': RING, 'y/A.glb': RING, 'y/A-2.glb': RING, 'y/a.obj': OPEN })
    expect(names(await data(words('convert x y/A.glb y --out-dir out')))).to.deep.equal([
      'a.glb > a.glb',
      'A.glb > A-3.glb',
      'A-2.glb > A-2.glb',
      'a.obj > a.obj',
    ])
  })

  it('never replaces one of its inputs, even when forced', async () => {
    const { json, cwd } = await withFiles({ 'a.glb': RING, 'a.obj': OPEN })
    const { data } = await json(words('convert a.obj a.glb --format glb --faces 50 --force'))
    expect(data.results[0].error.details.reason).to.equal('output_is_input')
    expect(await readFile(join(cwd, 'a.glb'))).to.deep.equal(RING)
  })

  it('refuses flags that do not fit together, and an empty folder, before writing', async () => {
    const { json, list } = await withFiles({ 'a.glb': RING, 'b.glb': RING, 'none/a.txt': '' })
    const exits = {
      'a.glb': 2,
      'a.glb b.glb --out c.stl': 2,
      'a.glb --out c.stl --out-dir d': 2,
      'a.glb --out c.stl --format obj': 2,
      'a.glb none --format stl': 7,
    }
    for (const [line, exit] of Object.entries(exits))
      expect((await json(words(`convert ${line}`))).code, line).to.equal(exit)
    expect(await list('.')).to.deep.equal(['a.glb', 'b.glb', 'none'])
  })

  it("works as a tool, and on a mesh in Modly's workspace", async () => {
    const fake = await startFakeModly()
    const { connect, write } = await withFiles({ 'in/a.glb': RING, 'in/b.obj': TETRAHEDRON.obj }, fake.env)
    await write(join(fake.workspaceDir, 'Default', 'c.glb'), RING)
    const { call } = await connect(['--toolsets', 'mesh'], { hasRoot: true })
    const convert = async (mesh) =>
      (await call('modly.mesh.convert', { mesh, outDir: 'out', format: '3mf', printable: true })).data
    expect(names(await convert('in'))).to.deep.equal(['a.glb > a.3mf', 'b.obj > b.3mf'])
    const [{ out, printable }] = (await convert('Default/c.glb')).results
    expect(printable).to.include({ stands: true })
    expect(await measureFile(out)).to.include({ watertight: true })
  })
})

import { readdir } from 'node:fs/promises'

import { expect } from 'chai'

import { createMaterial } from '../../dist/core/geometry/mesh.js'
import { encodeGlb } from '../../dist/core/geometry/write.js'
import { failureOf, figure } from '../support/drawings.js'
import { picture } from '../support/probe.js'
import { box, insideOut, riddled, ring, textured, unwelded } from '../support/shapes.js'
import { expectClose, isClosed, meshSandbox, meshWords as words, signedVolume } from './support.js'

const without = (part, triangles) => ({ ...part, indices: part.indices.subarray(triangles * 3) })
const oneTurned = (part) => ({
  ...part,
  indices: part.indices.with(0, part.indices[1]).with(1, part.indices[0]),
})
const SQUARE = {
  positions: Float32Array.of(0, 0, 0, 2, 0, 0, 2, 2, 0, 0, 2, 0),
  indices: Uint32Array.of(0, 1, 2, 0, 2, 3),
}

function cracked(part) {
  const apart = unwelded(part)
  return { ...apart, positions: apart.positions.map((value, at) => value + (at % 7) * 1e-6) }
}

/** As CAD programs leave it. It is no crack to `inspect`, but it is to a slicer that compares exactly. */
function noisy(part) {
  const apart = unwelded(part)
  return { ...apart, positions: apart.positions.map((value, at) => value + (at % 7) * 1e-17) }
}

/** The parts, what `inspect` finds, what `--printable` does, and the volume and pieces that are left. */
// prettier-ignore
const CASES = {
  'a sound cube': [[box(2)], [], [], 8, 1],
  'two cubes apart': [[box(2), box(1, [3, 0, 0])], [], [], 9, 2],
  'an inside-out cube': [[insideOut(box(2))], ['INSIDE_OUT'], ['oriented'], 8, 1],
  'an inside-out cube beside a sound one': [[box(2), insideOut(box(1, [3, 0, 0]))], ['INSIDE_OUT'], ['oriented'], 9, 2],
  'one turned triangle': [[oneTurned(box(2))], ['INSIDE_OUT'], ['oriented'], 8, 1],
  'a missing side': [[without(box(2), 2)], ['OPEN_EDGES'], ['filled'], 8, 1],
  'cracks from rounding': [[cracked(box(2))], ['OPEN_EDGES'], ['welded'], 8, 1],
  'noise around zero': [[noisy(box(2))], [], [], 8, 1],
  'a cube that is there twice': [[box(2), box(2)], ['NON_MANIFOLD'], ['welded'], 8, 1],
  'overlapping cubes': [[box(2), box(2, [1, 1, 1])], [], ['united'], 15, 1],
  'a sealed hollow': [[box(3), insideOut(box(1, [1, 1, 1]))], ['INNER_VOIDS'], ['oriented', 'united', 'removed_voids'], 27, 1],
  'a speck': [[box(2), box(0.01, [1, -1, 1])], ['FLOATERS'], ['removed_specks'], 8, 1],
}

describe('print problems and --printable', () => {
  let sandbox
  beforeEach(async () => (sandbox = await meshSandbox()))
  const save = (...parts) => sandbox.write('in.glb', encodeGlb({ parts }))

  async function printed(to, changes) {
    const result = await sandbox.convert('in.glb', to, { printable: true, ...changes })
    expect(isClosed(result.mesh), 'closed').to.equal(true)
    expect(result.facts.problems).to.deep.equal([])
    expect(result.facts.bounds.min[2]).to.be.closeTo(0, 1e-6)
    return result
  }

  for (const [name, [parts, problems, steps, volume, components]] of Object.entries(CASES)) {
    it(`finds and mends what is wrong with ${name}`, async () => {
      const found = (await sandbox.measure('in.glb', encodeGlb({ parts }))).problems
      expect(found.map(({ code }) => code)).to.deep.equal(problems)
      for (const to of ['out.stl', 'out.3mf']) {
        const { printable, mesh, facts, codes } = await printed(to)
        expect([printable.steps, facts.components, codes]).to.deep.equal([steps, components, []])
        expect(signedVolume(mesh)).to.be.closeTo(volume, 1e-3)
      }
    })
  }

  it('parts two cubes that share an edge', async () => {
    const { problems } = await sandbox.measure('in.glb', encodeGlb({ parts: [box(1), box(1, [1, 1, 0])] }))
    expect(problems.map(({ code }) => code)).to.deep.equal(['NON_MANIFOLD'])
    expect(signedVolume((await printed('out.stl')).mesh)).to.be.closeTo(2, 1e-3)
  })

  it('keeps the triangles of a sound mesh, and stands it up', async () => {
    await save(ring({ triangles: 800 }))
    const [turned, solid] = [await sandbox.convert('in.glb', 'a.stl', { up: 'z' }), await printed('b.stl')]
    const lifted = turned.mesh.parts[0].positions.map((value, at) =>
      at % 3 === 2 ? value - turned.facts.bounds.min[2] : value,
    )
    expectClose(solid.mesh.parts[0].positions, [...lifted])
    expect(solid.printable).to.deep.equal({ steps: [], movedPercent: 0 })
  })

  it('gives a sheet a thickness, and says truly how far it moved', async () => {
    await save(SQUARE)
    const { printable, size } = await printed('out.stl')
    expect(printable.steps).to.deep.equal(['rebuilt'])
    expect(printable.movedPercent).to.be.within(0.1, 0.5)
    expect((size[1] / 2 / Math.hypot(2, 2)) * 100).to.be.closeTo(printable.movedPercent, 0.05)
  })

  it('mends a riddled, textured mesh into a valid GLB within a budget', async () => {
    await save(textured(riddled(ring({ triangles: 3200 }), 37), picture(1)))
    const { facts, printable } = await printed('out.glb', { faces: 2000, height: 80 })
    expect(printable.steps).to.include.members(['oriented', 'filled'])
    expect(facts).to.include({ textures: 1, hasUvs: true, components: 1 })
    expect(facts.triangles).to.be.within(1800, 2000)
    expect(facts.bounds.size[2]).to.be.closeTo(80, 1e-3)
  })

  it('keeps the colours of the shells that it unites', async () => {
    const colored = (part, baseColor) => ({ ...part, material: createMaterial({ baseColor }) })
    await save(colored(box(2), [1, 0, 0, 1]), colored(box(2, [1, 1, 1]), [0, 0, 1, 1]))
    const { parts } = (await printed('out.3mf')).mesh
    const reach = ({ positions }) => Math.max(...positions.filter((_, at) => at % 3 === 0))
    expect(parts.map((part) => [part.material.baseColor, reach(part)])).to.have.deep.members([
      [[1, 0, 0, 1], 2],
      [[0, 0, 1, 1], 3],
    ])
  })

  it('writes nothing if no solid can be made', async () => {
    await sandbox.write('line.obj', 'v 0 0 0\nv 1 1 1\nv 2 2 2\nf 1 2 3')
    const error = await failureOf(sandbox.convert('line.obj', 'out.stl', { printable: true }))
    expect(error.details.reason).to.equal('no_solid')
    expect(await readdir(sandbox.cwd)).to.deep.equal(['line.obj'])
  })

  it('warns when an open or inside-out mesh is written for printing, and only then', async () => {
    for (const part of [without(box(1), 2), insideOut(box(1))]) {
      await save(part)
      for (const to of ['a.stl', 'a.3mf']) {
        const [{ code, message }] = (await sandbox.convert('in.glb', to)).warnings
        expect([code, message.includes('--printable')]).to.deep.equal(['NOT_PRINTABLE', true])
      }
      expect((await sandbox.convert('in.glb', 'a.obj')).codes).to.deep.equal([])
    }
  })

  it("measures the height along the input's up axis", async () => {
    const { positions, indices } = box(1)
    await save({ positions: positions.map((value, at) => value * [1, 2, 4][at % 3]), indices })
    const sizes = { x: [160, 320, 80], y: [40, 160, 80], z: [20, 40, 80] }
    for (const [inputUp, size] of Object.entries(sizes))
      expectClose((await printed('a.stl', { inputUp, height: 80 })).facts.bounds.size, size)
    const unturned = await sandbox.convert('in.glb', 'a.glb', { inputUp: 'z', height: 80 })
    expectClose(unturned.facts.bounds.size, sizes.z)
  })

  it('works in make, which says what was done', async () => {
    await sandbox.write('a.png', await figure().png().toBuffer())
    const line = 'a.png --model builtin/inflate --param resolution=24 --printable --height 8cm --format 3mf'
    const { stdout } = await sandbox.run(['make', ...line.split(' ')])
    expect(stdout).to.include('Printable: it was a sound solid already.')
    const { bounds, problems, unit } = await sandbox.data(words('inspect a.3mf'))
    expect([problems, unit]).to.deep.equal([[], 'millimeter'])
    expectClose([bounds.min[2], bounds.max[2]], [0, 80], 1e-4)
  })
})

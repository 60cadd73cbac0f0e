import { readdir } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'

import { inspectMesh } from '../../dist/core/geometry/inspect.js'
import { createMaterial } from '../../dist/core/geometry/mesh.js'
import { compose, multiply, placeCopies, rotation } from '../../dist/core/geometry/shape/transform.js'
import { encodeGlb } from '../../dist/core/geometry/write.js'
import { bareContext, failureOf, figure } from '../support/drawings.js'
import { picture } from '../support/probe.js'
import { box, insideOut, riddled, ring, textured, unwelded } from '../support/shapes.js'
import { expectClose, isClosed, meshSandbox, meshWords as words, signedVolume } from './support.js'

const without = (part, triangles) => ({ ...part, indices: part.indices.subarray(triangles * 3) })
const oneTurned = (part) => ({
  ...part,
  indices: part.indices.with(0, part.indices[1]).with(1, part.indices[0]),
})
const SQUARE = {
  positions: Float32Array.of(0, 0, 0, 20, 0, 0, 20, 20, 0, 0, 20, 0),
  indices: Uint32Array.of(0, 1, 2, 0, 2, 3),
}

const moved = (part, matrix) => placeCopies(part, [matrix])

/** A ball's outline as radius and height, between two angles from its lowest point. */
const arc = (radius, from, to, centre) =>
  Array.from({ length: 17 }, (_, step) => {
    const angle = ((from + ((to - from) * step) / 16) * Math.PI) / 180
    return [Math.round(radius * Math.sin(angle) * 1e6) / 1e6, centre - radius * Math.cos(angle)]
  })

/** The surface of an outline turned about Y. It faces outwards where the outline rises. */
function lathe(outline, sides = 32) {
  const angles = Array.from({ length: sides }, (_, side) => (side / sides) * 2 * Math.PI)
  const positions = outline.flatMap(([radius, y]) =>
    angles.flatMap((angle) => [radius * Math.sin(angle), y, radius * Math.cos(angle)]),
  )
  const indices = outline.slice(1).flatMap(([radius], row) =>
    angles.flatMap((_, side) => {
      const [a, b] = [row * sides + side, row * sides + ((side + 1) % sides)]
      return [...(outline[row][0] ? [a, b, b + sides] : []), ...(radius ? [a, b + sides, a + sides] : [])]
    }),
  )
  return { positions: Float32Array.from(positions), indices: Uint32Array.from(indices) }
}

function cracked(part) {
  const apart = unwelded(part)
  return { ...apart, positions: apart.positions.map((value, at) => value + (at % 7) * 1e-5) }
}

/** As CAD programs leave it. It is no crack to `inspect`, but it is to a slicer that compares exactly. */
function noisy(part) {
  const apart = unwelded(part)
  return { ...apart, positions: apart.positions.map((value, at) => value + (at % 7) * 1e-17) }
}

/** The parts, what `inspect` finds, what `--printable` does, and the volume in cm³ and the pieces that are left. */
// prettier-ignore
const CASES = {
  'a sound cube': [[box(20)], [], [], 8, 1],
  'two cubes apart': [[box(20), box(10, [30, 0, 0])], [], [], 9, 2],
  'an inside-out cube': [[insideOut(box(20))], ['INSIDE_OUT'], ['oriented'], 8, 1],
  'an inside-out cube beside a sound one': [[box(20), insideOut(box(10, [30, 0, 0]))], ['INSIDE_OUT'], ['oriented'], 9, 2],
  'one turned triangle': [[oneTurned(box(20))], ['INSIDE_OUT'], ['oriented'], 8, 1],
  'a missing side': [[without(box(20), 2)], ['OPEN_EDGES'], ['filled'], 8, 1],
  'cracks from rounding': [[cracked(box(20))], ['OPEN_EDGES'], ['welded'], 8, 1],
  'noise around zero': [[noisy(box(20))], [], [], 8, 1],
  'a cube that is there twice': [[box(20), box(20)], ['NON_MANIFOLD'], ['welded'], 8, 1],
  'overlapping cubes': [[box(20), box(20, [10, 0, 10])], [], ['united'], 14, 1],
  'a sealed hollow': [[box(30), insideOut(box(10, [10, 10, 10]))], ['INNER_VOIDS'], ['removed_voids'], 27, 1],
  'a shell within a shell': [[box(30), box(10, [10, 10, 10])], [], ['removed_inner_shells'], 27, 1],
  'a hole and a sealed hollow': [[without(box(30), 1), insideOut(box(10, [10, 10, 10]))], ['OPEN_EDGES', 'INNER_VOIDS'], ['filled', 'removed_voids'], 27, 1],
  'a speck': [[box(20), box(0.1, [10, -10, 10])], ['FLOATERS'], ['removed_specks'], 8, 1],
}

describe('print problems and --printable', () => {
  let sandbox
  beforeEach(async () => (sandbox = await meshSandbox()))
  const save = async (...parts) => sandbox.write('in.glb', await encodeGlb({ parts }))

  async function printed(to, changes) {
    const result = await sandbox.convert('in.glb', to, { printable: true, ...changes })
    expect(isClosed(result.mesh), 'closed').to.equal(true)
    expect(result.facts.problems).to.deep.equal([])
    expect(result.facts.bounds.min[to.endsWith('.glb') ? 1 : 2]).to.be.closeTo(0, 1e-6)
    return result
  }

  for (const [name, [parts, problems, steps, volume, components]] of Object.entries(CASES)) {
    it(`finds and mends what is wrong with ${name}`, async () => {
      const found = (await sandbox.measure('in.glb', await encodeGlb({ parts }))).problems
      expect(found.map(({ code }) => code)).to.deep.equal(problems)
      for (const to of ['out.stl', 'out.3mf']) {
        const { printable, mesh, facts, codes } = await printed(to)
        expect([printable.steps, facts.components, codes]).to.deep.equal([steps, components, []])
        expect(signedVolume(mesh) / 1000).to.be.closeTo(volume, 1e-3)
      }
    })
  }

  it('parts two cubes that share an edge', async () => {
    const { problems } = await sandbox.measure(
      'in.glb',
      await encodeGlb({ parts: [box(10), box(10, [10, 0, 10])] }),
    )
    expect(problems.map(({ code }) => code)).to.deep.equal(['NON_MANIFOLD'])
    expect(signedVolume((await printed('out.stl')).mesh)).to.be.closeTo(2000, 1)
  })

  it('keeps the triangles of a sound mesh that stands', async () => {
    await save(
      lathe([
        [0, 0],
        [20, 0],
        [25, 20],
        [10, 50],
        [0, 55],
      ]),
    )
    const [turned, solid] = [await sandbox.convert('in.glb', 'a.stl'), await printed('b.stl')]
    expect(solid.mesh.parts[0].positions).to.deep.equal(turned.mesh.parts[0].positions)
    expect(solid.printable).to.deep.equal({ steps: [], movedPercent: 0, stands: true })
  })

  it('gives a sheet the thickness of a wall, and says truly how far it moved', async () => {
    await save(SQUARE)
    const { printable, size } = await printed('out.stl')
    expect(printable.steps).to.include.members(['rebuilt', 'thickened'])
    expect(size[1]).to.be.within(0.8, 1)
    expect((size[1] / 2 / Math.hypot(20, 20)) * 100).to.be.closeTo(printable.movedPercent, 0.2)
  })

  describe('tells inside from outside', () => {
    const ball = (radius, from, to) => arc(radius, from, to, 20)
    const BALL = (4 / 3) * Math.PI * 20 ** 3
    // prettier-ignore
    const SKINS = {
      'of a double wall with a pinhole': [[lathe([...ball(20, 0, 177), ...ball(19.8, 177, 0)])], BALL],
      'of a holed skin with a shell inside': [[lathe(ball(20, 0, 165)), insideOut(lathe(ball(8, 0, 180).map(([r, y]) => [r, y + 5])))], BALL],
      'of a bowl whose skins are not joined at the rim': [[lathe(ball(20, 0, 90)), lathe(ball(18.5, 90, 0))], (BALL / 2) * (1 - 0.925 ** 3)],
      'of a thin cup': [[lathe([[0, 0], [12, 0], [12, 40], [11.8, 40], [11.8, 0.2], [0, 0.2]])], 0.88 * (2 * Math.PI * 11.9 * 40 + Math.PI * 11.5 ** 2)],
    }
    for (const [name, [parts, volume]] of Object.entries(SKINS)) {
      it(name, async () => {
        await save(...parts)
        const { mesh, facts } = await printed('out.stl')
        expect(signedVolume(mesh) / volume).to.be.within(0.93, 1.15)
        expect(facts.components).to.equal(1)
      })
    }
  })

  describe('makes ready for the bed', () => {
    const problemsOf = async (name, more) =>
      (await inspectMesh(bareContext(), { file: join(sandbox.cwd, name), ...more })).problems.map(
        ({ code }) => code,
      )
    const radiiAt = ({ parts: [{ positions }] }, low, high) =>
      Array.from({ length: positions.length / 3 }, (_, at) => positions.subarray(at * 3, at * 3 + 3))
        .filter(([, , z]) => z > low && z < high)
        .map(([x, y]) => Math.hypot(x, y))
    const POST = [
      [0, 0],
      [10, 0],
      [10, 5],
      [0.1, 5],
      [0.1, 15],
      [5, 15],
      [5, 20],
      [0, 20],
    ]
    const TOP = [
      [0, 0],
      [10, 40],
      [0, 40],
    ]

    it('a strut that is too thin, and nothing else', async () => {
      await save(lathe(POST))
      expect(await problemsOf('in.glb', { height: 10 })).to.deep.equal(['THIN_WALLS'])
      for (const wall of [0.8, 2]) {
        const { mesh, printable } = await printed('out.stl', { wall })
        expect(printable.steps).to.deep.equal(['thickened'])
        expect(Math.min(...radiiAt(mesh, 5, 15).filter((radius) => radius > 0))).to.be.within(
          wall / 2,
          wall * 0.62,
        )
        expectClose([Math.max(...radiiAt(mesh, -1, 5.1)), Math.max(...radiiAt(mesh, 16, 21))], [10, 5])
        expect(await problemsOf('out.stl')).to.deep.equal([])
      }
    })

    it('parts in mid-air', async () => {
      await save(box(20), box(6, [7, 23, 7]), box(6, [7, 31, 7]), box(6, [-3, 8, 7]))
      const { problems } = await inspectMesh(bareContext(), { file: join(sandbox.cwd, 'in.glb'), height: 37 })
      expect(problems.map(({ code, message }) => [code, parseInt(message)])).to.deep.equal([
        ['PARTS_IN_AIR', 2],
      ])
      const { printable, facts, mesh } = await printed('out.stl')
      expect([printable.steps, facts.components]).to.deep.equal([['united', 'joined'], 1])
      expect(signedVolume(mesh) - 8000 - 2.5 * 216).to.be.within(2, 15)
    })

    it('a stool that leans, by setting it on all its legs', async () => {
      const leg = (x, z) =>
        moved(
          lathe([
            [0, 0],
            [2, 0],
            [2, 30],
            [0, 30],
          ]),
          compose({ translation: [x, 0, z] }),
        )
      const seat = lathe([
        [0, 28],
        [20, 28],
        [20, 34],
        [0, 34],
      ])
      const legs = [leg(10, 10), leg(-10, 10), leg(10, -10), leg(-10, -10)]
      await save(...[seat, ...legs].map((part) => moved(part, multiply(rotation('x', 18), rotation('z', 9)))))
      expect(await problemsOf('in.glb', { height: 68 })).to.deep.equal(['WILL_TOPPLE'])
      const { printable, size, mesh } = await printed('out.stl', { height: 68 })
      expect(printable).to.deep.include({ steps: ['united', 'levelled'], stands: true })
      expectClose(size, [80, 80, 68], 0.5)
      expect(radiiAt(mesh, -1, 0.01).length).to.be.above(4 * 24)
    })

    it('a ball, by cutting at most a hundredth of its height', async () => {
      await save(lathe(arc(20, 0, 180, 20)))
      const { printable, size } = await printed('out.stl')
      expect([printable.steps, printable.stands]).to.deep.equal([['cut'], true])
      expect(size[2]).to.be.within(39.6, 39.95)
    })

    it('but does not level or cut a part from CAD', async () => {
      await save(
        moved(
          lathe([
            [0, 0],
            [10, 0],
            [10, 15],
            [0, 15],
          ]),
          multiply(rotation('z', 3), rotation('x', 90)),
        ),
      )
      expect((await printed('out.stl')).printable.steps).to.deep.equal([])
    })

    it('a shape on a point, which stands only on a base', async () => {
      await save(lathe(TOP))
      for (const options of [{}, { for: 'print', noBase: true }]) {
        const { printable, codes, mesh } = await printed('out.stl', { height: 32, ...options })
        expect([printable.stands, codes]).to.deep.equal([false, ['WILL_TOPPLE']])
        expect(Math.max(...radiiAt(mesh, -1, 0.01))).to.be.above(1)
      }
      for (const options of [{ base: true, printable: undefined }, { for: 'print' }]) {
        const { printable, codes, size, facts } = await printed('out.stl', { height: 32, ...options })
        expect([printable.stands, printable.steps.at(-1), codes, facts.components]).to.deep.equal([
          true,
          'added_base',
          [],
          1,
        ])
        expect(size[2]).to.be.closeTo(32, 1e-4)
        expect(await problemsOf('out.stl')).to.deep.equal([])
      }
    })

    it('a sheet that lies flat', async () => {
      await save(moved(SQUARE, rotation('x', 90)))
      const { size, printable } = await printed('out.stl')
      expect(size[2]).to.be.within(0.8, 1)
      expect(printable.stands).to.equal(true)
    })

    it('and says so if the walls do not fit in the height', async () => {
      await save(box(20))
      const { codes, size } = await sandbox.convert('in.glb', 'out.stl', { height: 2, wall: 3 })
      expect([codes, size[2] > 2.5]).to.deep.equal([['SIZE_MISSED'], true])
    })

    it('and changes nothing when it is done again', async () => {
      await save(moved(lathe(POST), rotation('x', 10)))
      const first = await printed('a.stl', { for: 'print' })
      const again = await sandbox.convert('a.stl', 'b.stl', { for: 'print' })
      expect([again.printable.steps, again.triangles]).to.deep.equal([[], first.triangles])
    })
  })

  it('mends a riddled, textured mesh into a valid GLB within a budget', async () => {
    await save(textured(riddled(ring({ triangles: 3200 }), 37), picture(1)))
    const { facts, printable } = await printed('out.glb', { faces: 2000, height: 80 })
    expect(printable.steps).to.include.members(['oriented', 'filled'])
    expect(facts).to.include({ textures: 1, hasUvs: true, components: 1 })
    expect(facts.triangles).to.be.within(1800, 2000)
    expect(facts.bounds.size[1]).to.be.closeTo(80, 1e-3)
  })

  it('keeps the colours of the shells that it unites', async () => {
    const colored = (part, baseColor) => ({ ...part, material: createMaterial({ baseColor }) })
    await save(colored(box(20), [1, 0, 0, 1]), colored(box(20, [10, 10, 10]), [0, 0, 1, 1]))
    const { parts } = (await printed('out.3mf')).mesh
    const reach = ({ positions }) => Math.max(...positions.filter((_, at) => at % 3 === 0))
    expect(parts.map((part) => [part.material.baseColor, reach(part)])).to.have.deep.members([
      [[1, 0, 0, 1], 20],
      [[0, 0, 1, 1], 30],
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
    expectClose(unturned.facts.bounds.size, [20, 80, 40])
  })

  it('works in make, which says what was done', async () => {
    await sandbox.write('a.png', await figure().png().toBuffer())
    const line = 'a.png --model builtin/inflate --param resolution=24 --for print --height 8cm --format 3mf'
    const { stdout } = await sandbox.run(['make', ...line.split(' ')])
    expect(stdout).to.match(/Printable: .*cut a flat first layer/)
    const { bounds, problems, unit } = await sandbox.data(words('inspect a.3mf'))
    expect([problems, unit]).to.deep.equal([[], 'millimeter'])
    expectClose([bounds.min[2], bounds.max[2]], [0, 80], 1e-4)
  })
})

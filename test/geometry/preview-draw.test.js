import { expect } from 'chai'

import { createMaterial, WRAP } from '../../dist/core/geometry/mesh.js'
import { drawPreview } from '../../dist/core/geometry/preview/draw.js'
import { unitNormals } from '../../dist/core/geometry/shape/normals.js'
import { bareContext, drawing, pixelsOf } from '../support/drawings.js'
import { cube, ring, textured } from '../support/shapes.js'

const SIDE = 128
const [FRONT, ANGLED, LEFT_SIDE, BACK] = [0, 1, 2, 3]
const [RED, GREEN, BLUE] = [0, 1, 2]

/** Gives a function that reads the colour at x, y, from 0 to 1, of one view. */
async function draw(parts, context = bareContext()) {
  const { at } = await pixelsOf(await drawPreview(context, { parts }, 2 * SIDE))
  return (view, x, y) => at(((view % 2) + x) * SIDE, ((view >> 1) + y) * SIDE)
}

const strongest = (colour) => colour.indexOf(Math.max(...colour))
const isBackdrop = ([red, , blue]) => blue > red && red > 200
const steps = (from, to) => Array.from({ length: Math.round((to - from) * SIDE) }, (_, i) => from + i / SIDE)
const moved = (part, move) => ({ ...part, positions: part.positions.map((value, at) => move(value, at % 3)) })
const painted = (part, ...baseColor) => ({
  ...part,
  material: createMaterial({ baseColor: [...baseColor, 1] }),
})

/** A unit square that faces +Z. */
const square = () => ({
  positions: Float32Array.of(0, 0, 0, 1, 0, 0, 1, 1, 0, 0, 1, 0),
  indices: Uint32Array.of(0, 1, 2, 0, 2, 3),
  uvs: Float32Array.of(0, 1, 1, 1, 1, 0, 0, 0),
})
const flag = () =>
  drawing(
    '<path d="M0 0h8v8H0z" fill="#f00"/><path d="M8 0h8v8H8z" fill="#0f0"/><path d="M0 8h16v8H0z" fill="#00f"/>',
    { width: 16 },
  )
    .png()
    .toBuffer()

describe('drawing a preview', () => {
  it('shows a texture upright from the front, and mirrored from behind', async () => {
    const at = await draw([textured(square(), await flag())])
    const quarters = (view) => [at(view, 0.3, 0.3), at(view, 0.7, 0.3), at(view, 0.5, 0.7)].map(strongest)
    expect(quarters(FRONT)).to.deep.equal([RED, GREEN, BLUE])
    expect(quarters(BACK)).to.deep.equal([GREEN, RED, BLUE])
  })

  it('repeats, clamps and mirrors a texture as its sampler says', async () => {
    for (const [wrapS, expected] of [
      [WRAP.repeat, [RED, GREEN]],
      [WRAP.clamp, [RED, RED]],
      [WRAP.mirror, [GREEN, RED]],
    ]) {
      const part = textured({ ...square(), uvs: Float32Array.of(-1, 1, 0, 1, 0, 0, -1, 0) }, await flag())
      part.material.textures.baseColor.sampler = { wrapS }
      const at = await draw([part])
      expect([at(FRONT, 0.3, 0.3), at(FRONT, 0.7, 0.3)].map(strongest)).to.deep.equal(expected)
    }
  })

  it('shows vertex colours', async () => {
    const colors = Float32Array.of(1, 0, 0, 1, 0, 1, 0, 1, 0, 1, 0, 1, 1, 0, 0, 1)
    const at = await draw([{ ...square(), colors }])
    expect([at(FRONT, 0.2, 0.5), at(FRONT, 0.8, 0.5)].map(strongest)).to.deep.equal([RED, GREEN])
  })

  it('hides the farther part behind the nearer, each in its own colour', async () => {
    const ahead = moved(cube(), (value, axis) => (axis === 2 ? value + 1 : value))
    const at = await draw([painted(ahead, 1, 0, 0), painted(cube(), 0, 1, 0)])
    expect([at(FRONT, 0.5, 0.5), at(BACK, 0.5, 0.5)].map(strongest)).to.deep.equal([RED, GREEN])
    expect([at(LEFT_SIDE, 0.3, 0.5), at(LEFT_SIDE, 0.7, 0.5)].map(strongest)).to.deep.equal([GREEN, RED])
  })

  it('lights the faces of a cube differently', async () => {
    const at = await draw([cube()])
    const [top, front, side] = [at(ANGLED, 0.5, 0.2), at(ANGLED, 0.35, 0.6), at(ANGLED, 0.75, 0.6)].map(
      ([red]) => red,
    )
    expect(Math.min(top, front) - side).to.be.above(25)
    expect(Math.abs(top - front)).to.be.above(3)
  })

  it('smooths the silhouette, and leaves no cracks between triangles', async () => {
    const part = ring({ triangles: 20_000 })
    const at = await draw([painted({ ...part, normals: unitNormals(part) }, 0, 0, 0)])
    const reds = steps(0.15, 0.95).flatMap((y) => steps(0.05, 0.95).map((x) => at(FRONT, x, y)[RED]))
    expect(new Set(reds.filter((red) => red > 80 && red < 200)).size).to.be.above(30)

    const middleOfRing = steps(0, 1).map((turn) =>
      [Math.cos, Math.sin].map((f) => 0.3 * f(turn * 2 * Math.PI)),
    )
    expect(Math.max(...middleOfRing.map(([x, y]) => at(FRONT, 0.5 + x, 0.525 + y)[RED]))).to.be.below(70)
  })

  it('leaves no crack where the edges of tiny triangles lie exactly on the samples', async () => {
    const strip = (left, right) =>
      moved(square(), (value, axis) => (axis === 0 ? (value ? right : left) : value))
    const strips = [strip(-0.5, -1e-4), strip(-1e-4, 0), strip(0, 1e-4), strip(1e-4, 0.5)]
    const at = await draw(strips.map((part) => painted(part, 0, 0, 0)))
    expect(Math.max(...steps(0.4, 0.6).map((x) => at(FRONT, x, 0.5)[RED]))).to.be.below(40)
  })

  for (const [name, move] of Object.entries({
    tiny: (value) => value * 1e-7,
    vast: (value) => value * 1e12,
    'far away': (value) => value + 50_000,
  })) {
    it(`frames a ${name} mesh in every view`, async () => {
      const at = await draw([moved(cube(), move)])
      for (const view of [FRONT, ANGLED, LEFT_SIDE, BACK]) {
        const row = steps(0.02, 0.98).map((x) => isBackdrop(at(view, x, 0.5)))
        expect([row[0], row.at(-1)]).to.deep.equal([true, true])
        expect(row.filter((empty) => !empty).length / SIDE).to.be.within(0.7, 0.9)
      }
    })
  }

  it('gives each view its own label, even of a mesh that has no extent', async () => {
    const at = await draw([moved(cube(), () => 1)])
    const inks = [FRONT, ANGLED, LEFT_SIDE, BACK].map((view) =>
      steps(0.02, 0.08)
        .flatMap((y) => steps(0.02, 0.3).map((x) => Number(at(view, x, y)[RED] < 190)))
        .join(''),
    )
    expect(new Set(inks).size).to.equal(4)
    for (const ink of inks) expect(ink).to.include('1')
  })

  it('falls back on flat shading where normals are zero or NaN', async () => {
    const flat = await draw([cube()])
    for (const value of [0, NaN]) {
      const at = await draw([{ ...cube(), normals: new Float32Array(24).fill(value) }])
      expect(at(ANGLED, 0.35, 0.6)).to.deep.equal(flat(ANGLED, 0.35, 0.6))
    }
  })

  it('draws a mesh without its damaged texture, and says so', async () => {
    const context = bareContext()
    const at = await draw([textured(square(), Buffer.from('not a PNG'))], context)
    expect(isBackdrop(at(FRONT, 0.5, 0.5))).to.equal(false)
    expect(context.warnings.map(({ code }) => code)).to.deep.equal(['TEXTURE_UNREADABLE'])
  })
})

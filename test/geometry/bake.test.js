import { expect } from 'chai'

import { pad } from '../../dist/core/geometry/bake/pad.js'
import { createCoverage, visitTexels } from '../../dist/core/geometry/bake/texels.js'
import { unwrap } from '../../dist/core/geometry/bake/unwrap.js'
import { doll } from '../support/figures.js'
import { cube, ring, unwelded } from '../support/shapes.js'

const SIDE = 256

/** A ramp that goes round twice. It all faces up, and lies over itself. */
function spiral() {
  const steps = Array.from({ length: 81 }, (_, step) => step)
  const positions = steps.flatMap((step) =>
    [0.5, 1].flatMap((radius) => [radius * Math.sin(step / 6), step / 200, radius * Math.cos(step / 6)]),
  )
  const indices = steps.slice(1).flatMap((step) => [-2, -1, 1, -2, 1, 0].map((offset) => 2 * step + offset))
  return { positions: Float32Array.from(positions), indices: Uint32Array.from(indices) }
}

const mix = ({ indices }, values, width, corner, weights) =>
  Array.from({ length: width }, (_, i) =>
    weights.reduce((sum, weight, place) => sum + weight * values[indices[corner + place] * width + i], 0),
  )

describe('the baker', () => {
  for (const [name, given] of Object.entries({
    'a figure of many parts': doll(10).parts,
    'a cube': [cube()],
    'a triangle soup': [unwelded(ring({ triangles: 800 }))],
    'a spiral': [spiral()],
  })) {
    it(`gives each triangle of ${name} texels of its own`, async () => {
      const unwrapped = await unwrap(given, SIDE)
      const parts = unwrapped.map(({ part }) => part)
      const baked = new Float32Array(SIDE * SIDE * 3)
      const coverage = createCoverage(SIDE)
      visitTexels(parts, coverage, (part) => (texel, corner, ...weights) => {
        baked.set(mix(part, part.positions, 3, corner, weights), texel * 3)
      })
      pad(baked, 3, coverage)

      for (const [number, { part, vertexOf }] of unwrapped.entries()) {
        expect(part.indices.map((vertex) => vertexOf[vertex])).to.deep.equal(given[number].indices)
        for (let corner = 0; corner < part.indices.length; corner += 3) {
          const middle = [1 / 3, 1 / 3, 1 / 3]
          const [x, y] = mix(part, part.uvs, 2, corner, middle).map((share) => Math.floor(share * SIDE))
          const apart = mix(part, part.positions, 3, corner, middle).map(
            (value, i) => value - baked[(y * SIDE + x) * 3 + i],
          )
          expect(Math.hypot(...apart)).to.be.below(0.06)
        }
      }
    })
  }

  it('unwraps triangles that have no area', async () => {
    const [{ part }] = await unwrap([{ ...cube(), positions: cube().positions.map(() => 1) }], SIDE)
    expect(part.uvs.every((value) => value >= 0 && value <= 1)).to.equal(true)
  })

  it('pads every gap from the nearest texels, and leaves those alone', () => {
    const coverage = createCoverage(16, 3)
    const values = new Uint8Array(48)
    for (const [texel, value] of [
      [16, 100],
      [31, 200],
    ])
      [coverage.covered[texel], values[texel]] = [1, value]
    pad(values, 1, coverage)
    expect([values[0], values[16], values[17], values[30], values[31]]).to.deep.equal([
      100, 100, 100, 200, 200,
    ])
    expect(values.every((value) => value >= 100 && value <= 200)).to.equal(true)
  })
})

import { expect } from 'chai'
import fc from 'fast-check'

import { faceNormal } from '../../dist/core/geometry/shape/normals.js'
import { drawing, failureOf, figure } from '../support/drawings.js'
import { createSandbox } from '../support/sandbox.js'
import { inflate } from './inflate-support.js'

const vertexOf = ({ positions }, vertex) => [...positions.subarray(vertex * 3, vertex * 3 + 3)]
const verticesOf = (part) => Array.from({ length: part.positions.length / 3 }, (_, i) => vertexOf(part, i))

describe('the shape of an inflated picture', () => {
  let sandbox
  beforeEach(async () => (sandbox = await createSandbox()))

  it('turns a jagged disc into a ball that faces outward and has no stair-steps', async () => {
    const disc = drawing('<circle cx="100" cy="100" r="90" shape-rendering="crispEdges"/>')
    const { part, volume } = await inflate(sandbox, disc, { thickness: 1, resolution: 96 })
    expect(volume / (Math.PI / 6)).to.be.closeTo(1, 0.01)
    expect(verticesOf(part).filter((point) => Math.abs(Math.hypot(...point) - 0.5) > 0.003)).to.deep.equal([])

    const normal = new Float64Array(3)
    let [area, tiltedArea] = [0, 0]
    for (let corner = 0; corner < part.indices.length; corner += 3) {
      const length = faceNormal(part, corner, normal)
      const outward = vertexOf(part, part.indices[corner])
      const cosine =
        outward.reduce((sum, value, axis) => sum + value * normal[axis], 0) / length / Math.hypot(...outward)
      area += length
      if (cosine < Math.cos((5 * Math.PI) / 180)) tiltedArea += length
    }
    expect(tiltedArea / area).to.be.below(0.005)
  })

  it("stands upright, with the subject's proportions", async () => {
    const { part, bounds } = await inflate(sandbox, figure().png())
    expect(bounds.size[0]).to.be.closeTo(140 / 270, 0.01)
    const [widest] = verticesOf(part).sort((a, b) => b[0] - a[0])
    expect(widest[1]).to.be.closeTo(-35 / 270, 0.03)
  })

  it('follows thickness and resolution', async () => {
    const usual = await inflate(sandbox, figure().png())
    const thin = await inflate(sandbox, figure().png(), { thickness: 0.2, resolution: 96 })
    expect(thin.bounds.size[2] / usual.bounds.size[2]).to.be.closeTo(0.25, 0.01)
    expect(thin.triangles / usual.triangles).to.be.within(3, 5)
  })

  for (const background of [undefined, '#fff']) {
    it(`keeps holes and separate parts on ${background ?? 'transparency'}, but not dust`, async () => {
      const shapes = `<circle cx="150" cy="200" r="100" fill="none" stroke="#05a" stroke-width="70"/>
        <circle cx="340" cy="100" r="40"/><circle cx="340" cy="300" r="4"/><rect x="20" y="395" width="2" height="2"/>`
      const solid = await inflate(sandbox, drawing(shapes, { width: 400, background }).png())
      expect(solid).to.include({ components: 3, holes: 1 })
      expect(solid.bounds.size[0]).to.be.closeTo(365 / 275, 0.03)
    })
  }

  it('keeps whiskers far thinner than a cell whole and attached, at any slant', async () => {
    const whiskers = Array.from({ length: 11 }, (_, i) => {
      const [x, y] = [Math.cos(i * 0.571) * 280, Math.sin(i * 0.571) * 280]
      return `<path d="M300 300l${x} ${y}" stroke="#000" stroke-width="${1.5 + i}"/>`
    })
    const picture = drawing(`<circle cx="300" cy="300" r="120"/>${whiskers.join('')}`, { width: 600 })
    const { components, holes, part } = await inflate(sandbox, picture.png(), { resolution: 96 })
    expect({ components, holes }).to.deep.equal({ components: 1, holes: 0 })
    const tips = verticesOf(part).filter(([x, y]) => Math.hypot(x, y) > 0.45)
    expect(new Set(tips.map(([x, y]) => (Math.round(Math.atan2(y, x) / 0.571) + 11) % 11)).size).to.equal(11)
  })

  it('closes a subject that runs off every side of the picture', async () => {
    const cropped = drawing('<circle cx="100" cy="100" r="110"/>', { background: '#fff' })
    const { components, bounds } = await inflate(sandbox, cropped.png())
    expect(components).to.equal(1)
    expect(bounds.size[0]).to.be.closeTo(1, 0.01)
  })

  it('does not take a base that fills the bottom edge for the background', async () => {
    const shapes = '<rect y="160" width="200" height="40"/><rect x="70" y="100" width="60" height="70"/>'
    const { bounds } = await inflate(sandbox, drawing(shapes, { background: '#fff' }).png())
    expect(bounds.size[0]).to.be.closeTo(2, 0.03)
  })

  it('gives a closed solid for any scribble', async () => {
    const place = fc.integer({ min: -10, max: 110 })
    const stroke = fc.tuple(place, place, place, place, fc.integer({ min: 1, max: 30 }))
    const scribble = fc.tuple(
      fc.array(stroke, { maxLength: 8 }),
      fc.integer({ min: 12, max: 300 }),
      fc.integer({ min: 16, max: 40 }),
    )
    const property = fc.asyncProperty(scribble, async ([strokes, width, resolution]) => {
      const paths = strokes.map(
        ([a, b, c, d, pen]) => `<path d="M${a} ${b}L${c} ${d}" stroke="#000" stroke-width="${pen}"/>`,
      )
      const shapes = `<rect x="4" y="4" width="2" height="2"/><g transform="scale(${width / 100})">${paths.join('')}</g>`
      const { volume } = await inflate(sandbox, drawing(shapes, { width }).png(), { resolution })
      expect(volume).to.be.above(0)
    })
    await fc.assert(property, { seed: 1, numRuns: 25 })
  })

  it('refuses a param out of range, even in a run that skipped its checks', async () => {
    const error = await failureOf(inflate(sandbox, figure().png(), { resolution: 1e6 }))
    expect(error.details).to.include({ field: 'params.resolution', reason: 'out_of_range' })
  })
})

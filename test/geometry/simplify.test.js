import { expect } from 'chai'
import fc from 'fast-check'

import { countTriangles, createMaterial } from '../../dist/core/geometry/mesh.js'
import { compose, placeCopies } from '../../dist/core/geometry/shape/transform.js'
import { simplifierFor } from '../../dist/core/geometry/simplify/simplify.js'
import { atlasCell, cube, ring, ringPoint, unwelded } from '../support/shapes.js'
import { describeMesh, isClosed, signedVolume } from './support.js'

const simplifyMesh = (mesh, budget, signal) => simplifierFor(mesh, signal)(budget)
const simplified = async (parts, budget) => (await simplifyMesh({ parts }, budget)).mesh
const rowOf = (values, width, at) => [...values.subarray(at * width, (at + 1) * width)]

/** How far the middle of each triangle is from the place on the ring whose texture it shows. */
function textureDrift({ positions, uvs, indices }, charts) {
  const chartAt = new Map(
    Array.from({ length: charts ** 2 }, (_, chart) => [atlasCell(chart, charts), chart]),
  )
  return Array.from({ length: indices.length / 3 }, (_, triangle) => {
    const middle = (values, width) =>
      rowOf(indices, 3, triangle)
        .map((at) => rowOf(values, width, at))
        .reduce((sum, row) => sum.map((value, axis) => value + row[axis]))
        .map((sum) => sum / 3)
    const [u, v] = middle(uvs, 2).map((value) => value * charts)
    const chart = chartAt.get(Math.floor(v) * charts + Math.floor(u))
    const along = (first, value) => (first + ((value % 1) - 0.1) / 0.8) / charts
    const shown = ringPoint(along(chart % charts, u), along(Math.floor(chart / charts), v))
    return Math.hypot(...middle(positions, 3).map((value, axis) => value - shown[axis]))
  })
}

/** A flat, open square of `steps` × `steps` cells. */
function sheet(steps) {
  const side = steps + 1
  const points = Array.from({ length: side ** 2 }, (_, at) => [
    (at % side) / steps,
    Math.floor(at / side) / steps,
    0,
  ])
  const cells = points.flatMap(([x, y], at) =>
    x < 1 && y < 1 ? [at, at + 1, at + side + 1, at, at + side + 1, at + side] : [],
  )
  return { positions: Float32Array.from(points.flat()), indices: Uint32Array.from(cells) }
}

describe('simplifying', () => {
  it('meets the budget and stays closed, however thin, unwelded or seamy the mesh', async () => {
    const options = fc.record({
      charts: fc.constantFrom(1, 3, 12, 40),
      thickness: fc.constantFrom(1, 0.1, 0.003),
    })
    const property = fc.asyncProperty(
      options,
      fc.boolean(),
      fc.integer({ min: 40, max: 1500 }),
      async (shape, isUnwelded, budget) => {
        const part = ring({ triangles: 3200, ...shape })
        const mesh = await simplified([isUnwelded ? unwelded(part) : part], budget)
        expect(countTriangles(mesh)).to.be.within(budget * 0.9, budget)
        expect(isClosed(mesh)).to.equal(true)
      },
    )
    await fc.assert(property, { seed: 7, numRuns: 40 })
  })

  for (const { charts, hasMovedSeams, drift } of [
    { charts: 4, hasMovedSeams: false, drift: 0.04 },
    { charts: 60, hasMovedSeams: true, drift: 0.1 },
  ]) {
    it(`keeps the shape and the texture of a large unwelded mesh in ${charts ** 2} charts`, async () => {
      const part = ring({ triangles: 120_000, charts })
      const result = await simplifyMesh({ parts: [unwelded(part)] }, 3000)
      expect(result.hasMovedSeams).to.equal(hasMovedSeams)
      expect(countTriangles(result.mesh)).to.be.within(2950, 3000)
      expect(isClosed(result.mesh)).to.equal(true)
      expect(signedVolume(result.mesh) / describeMesh({ parts: [part] }).volume).to.be.closeTo(1, 0.02)
      expect(Math.max(...textureDrift(result.mesh.parts[0], charts))).to.be.below(drift)
    })
  }

  it('keeps a spot of vertex colour on a flat sheet', async () => {
    const part = sheet(200)
    const isInSpot = (at) => Math.hypot(part.positions[at * 3] - 0.3, part.positions[at * 3 + 1] - 0.6) < 0.1
    part.colors = Float32Array.from({ length: 201 ** 2 * 4 }, (_, at) =>
      at % 4 === 1 && isInSpot(at >> 2) ? 0 : 1,
    )
    const [{ positions, indices, colors }] = (await simplified([part], 300)).parts
    let spotArea = 0
    for (let triangle = 0; triangle < indices.length / 3; triangle++) {
      const corners = rowOf(indices, 3, triangle)
      const { surfaceArea } = describeMesh({ parts: [{ positions, indices: Uint32Array.from(corners) }] })
      spotArea += (surfaceArea * corners.filter((at) => colors[at * 4 + 1] === 0).length) / 3
    }
    expect(spotArea / (Math.PI * 0.01)).to.be.closeTo(1, 0.15)
  })

  it('keeps each material, with no crack where two meet', async () => {
    const whole = ring({ triangles: 5000 })
    const halves = [whole.indices.subarray(0, 7500), whole.indices.subarray(7500)]
    const parts = halves.map((indices, at) =>
      unwelded({ ...whole, indices, material: createMaterial({ name: `m${at}` }) }),
    )
    const mesh = await simplified(parts, 400)
    expect(mesh.parts.map(({ material }) => material.name)).to.deep.equal(['m0', 'm1'])
    expect([countTriangles(mesh), isClosed(mesh)]).to.deep.equal([400, true])
  })

  it('makes normals afresh, sharp at creases', async () => {
    const turns = [
      [0, 0, 0, 1],
      [1, 0, 0, 1],
    ].map((rotation) => compose({ rotation }))
    const folded = unwelded(placeCopies(sheet(10), turns))
    const [{ normals }] = (await simplified([{ ...folded, normals: folded.positions }], 4)).parts
    const directions = Array.from({ length: normals.length / 3 }, (_, at) =>
      rowOf(normals, 3, at).map(Math.round).join(),
    )
    expect([...new Set(directions)]).to.have.members(['0,0,1', '0,-1,0'])
  })

  it('does not cut through thin necks', async () => {
    const { positions, indices } = ring({ triangles: 20_000 })
    for (let at = 0; at < positions.length; at += 3) {
      const [x, y, z] = positions.subarray(at, at + 3)
      const reach = Math.hypot(x, y)
      const girth = Math.min(1, 0.06 + (2 * y) ** 4)
      const pulledIn = (1 + (reach - 1) * girth) / reach
      positions.set([x * pulledIn, y * pulledIn, z * girth], at)
    }
    for (const budget of [150, 200, 300]) {
      expect(describeMesh(await simplified([{ positions, indices }], budget))).to.include({
        components: 1,
        watertight: true,
      })
    }
  })

  it('drops specks before it spoils the body', async () => {
    const places = Array.from({ length: 500 }, (_, at) =>
      compose({ translation: [at / 250 - 1, 0, 1], scale: [0.001, 0.001, 0.001] }),
    )
    const body = ring({ triangles: 5000 })
    const mesh = await simplified([body, placeCopies(cube(), places)], 1000)
    expect(countTriangles(mesh)).to.be.at.most(1000)
    expect(signedVolume(mesh) / signedVolume({ parts: [body] })).to.be.closeTo(1, 0.05)
  })

  it('meets the budget on a two-sided sheet, where no edge can be collapsed', async () => {
    const front = sheet(30)
    const mesh = await simplified([front, { ...front, indices: front.indices.toReversed() }], 200)
    expect(countTriangles(mesh)).to.be.within(20, 200)
  })

  it('does not take rounding noise at a seam for a hole', async () => {
    const part = unwelded(ring({ triangles: 2000 }))
    const noisy = { ...part, positions: part.positions.map((value, at) => value || at * 1e-21) }
    expect(isClosed({ parts: [noisy] })).to.equal(false)
    expect(describeMesh({ parts: [noisy] }).watertight).to.equal(true)
    expect(isClosed(await simplified([noisy], 200))).to.equal(true)
  })

  it('stops when it is aborted', async () => {
    const error = await simplifyMesh({ parts: [sheet(200)] }, 100, AbortSignal.abort()).catch(
      (thrown) => thrown,
    )
    expect(error.name).to.equal('AbortError')
  })
})

describe('measuring', () => {
  it('gives no volume for an open mesh, or for one with a fin', () => {
    for (const indices of [cube().indices.subarray(3), Uint32Array.of(...cube().indices, 0, 1, 6)]) {
      expect(describeMesh({ parts: [{ ...cube(), indices }] })).to.include({
        watertight: false,
        volume: null,
      })
    }
  })

  it('gives the volume despite a flipped face, and takes away a cavity', () => {
    const flipped = cube()
    flipped.indices.subarray(6, 9).reverse()
    const inner = placeCopies(cube(), [compose({ translation: [0.25, 0.25, 0.25], scale: [0.5, 0.5, 0.5] })])
    const hollow = describeMesh({ parts: [flipped, { ...inner, indices: inner.indices.toReversed() }] })
    expect(hollow).to.include({ watertight: true, components: 2 })
    expect(hollow.volume).to.be.closeTo(0.875, 1e-9)
  })
})

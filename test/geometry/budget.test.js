import { expect } from 'chai'

import { encodeGlb } from '../../dist/core/geometry/write.js'
import { drawing } from '../support/drawings.js'
import { insideOut, ring } from '../support/shapes.js'
import { inflate } from './inflate-support.js'
import { isClosed, meshSandbox } from './support.js'

/** Balls on thin spokes around a hub, all in one piece. */
const SPOKES = Array.from({ length: 9 }, (_, at) => {
  const [x, y] = [Math.cos, Math.sin].map((along) => 100 + 80 * along(at * 0.7))
  return `<path d="M100 100L${x} ${y}" stroke="#c33" stroke-width="2"/><circle cx="${x}" cy="${y}" r="12"/>`
}).join('')

describe('a triangle budget', () => {
  let sandbox
  beforeEach(async () => (sandbox = await meshSandbox()))
  const saveSpokes = () =>
    inflate(sandbox, drawing(`${SPOKES}<circle cx="100" cy="100" r="20"/>`).png(), { resolution: 100 })

  it('is nine tenths used, and breaks no thin part off', async () => {
    expect((await saveSpokes()).components).to.equal(1)
    for (const faces of [2000, 600, 300]) {
      const { facts, mesh } = await sandbox.convert('inflated.glb', 'low.glb', { faces })
      expect(facts.triangles).to.be.within(faces * 0.9, faces)
      expect([facts.components, isClosed(mesh)], `${faces}`).to.deep.equal([1, true])
    }
  })

  it('leaves the two sides of a thin wall whole', async () => {
    const parts = [ring({ triangles: 5000 }), insideOut(ring({ triangles: 5000, thickness: 0.99 }))]
    const { components } = await sandbox.measure('wall.glb', await encodeGlb({ parts }))
    const { facts, codes } = await sandbox.convert('wall.glb', 'low.ply', { faces: 2500 })
    expect(facts.components).to.be.at.most(components)
    expect(facts.triangles).to.be.within(2250, 2500)
    expect(codes).to.deep.equal([])
  })

  it('that cannot hold the shape gives the true loss, and a budget that can', async () => {
    const { surfaceArea } = await saveSpokes()
    const { warnings, facts } = await sandbox.convert('inflated.glb', 'low.stl', { faces: 150, asIs: true })
    const { message } = warnings.find(({ code }) => code === 'SHAPE_DAMAGED')
    const [, lost, enough] = /([\d.]+)% of its area.*--faces (\d+) holds/.exec(message).map(Number)
    expect(lost).to.be.closeTo((1 - facts.surfaceArea / surfaceArea) * 100, 1)
    expect((await sandbox.convert('inflated.glb', 'low.stl', { faces: enough })).codes).to.deep.equal([])
  })
})

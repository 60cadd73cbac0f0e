import { expect } from 'chai'

import { boundsOf } from '../../dist/core/geometry/shape/bounds.js'
import { moveMesh, multiply, rotation } from '../../dist/core/geometry/shape/transform.js'
import { encodeGlb } from '../../dist/core/geometry/write.js'
import { blob } from '../support/figures.js'
import { cubeGlb, expectClose, meshSandbox } from './support.js'

const shape = (...blobs) => ({ parts: blobs.map(([radii, centre]) => blob(radii, centre, undefined, 10)) })
const legs = [-0.4, 0.4].flatMap((x) =>
  [-0.4, 0.4].map((z) => [
    [0.05, 0.4, 0.05],
    [x, 0.4, z],
  ]),
)
const CHAIR = shape(
  ...legs,
  [
    [0.55, 0.08, 0.55],
    [0, 0.75, 0],
  ],
  [
    [0.45, 0.5, 0.05],
    [0, 1.2, -0.4],
  ],
)
const LEAN = multiply(rotation('x', 14), rotation('z', 5))

// prettier-ignore
const WITHOUT_BASE = {
  'a shark, which could rest on two fins and its tail': shape(
    [[0.2, 0.2, 1], [0, 0, 0]], [[0.01, 0.3, 0.03], [0, 0, -1]],
    [[0.01, 0.25, 0.02], [-0.4, -0.25, 0.4]], [[0.01, 0.25, 0.02], [0.4, -0.25, 0.4]],
  ),
  'an egg': moveMesh(shape([[0.3, 0.5, 0.3], [0, 0, 0]]), LEAN),
  'a kangaroo that stands without its tail': shape(
    [[0.3, 0.6, 0.3], [0, 0.7, 0]], [[0.2, 0.05, 0.6], [0, 0.25, -0.7]],
    [[0.1, 0.02, 0.35], [-0.2, 0.02, 0]], [[0.1, 0.02, 0.35], [0.2, 0.02, 0]],
  ),
  'a card': { parts: [{ positions: Float32Array.of(0, 0, 0, 1, 0, 0, 0, 1, 0.2), indices: Uint32Array.of(0, 1, 2) }] },
}

describe('levelling an asset', () => {
  async function finish(mesh, options) {
    const { write, convert } = await meshSandbox()
    await write('in.glb', await encodeGlb(mesh))
    return convert('in.glb', 'out.glb', { for: 'game', ...options })
  }

  for (const purpose of ['game', 'web', 'ar']) {
    it(`sets a leaning chair on its four legs for ${purpose}, and then gives it its height`, async () => {
      const height = { millimetres: 1700 }
      const { levelledDegrees, size, mesh } = await finish(moveMesh(CHAIR, LEAN), { for: purpose, height })
      expect(levelledDegrees).to.be.closeTo(14.9, 0.3)
      expectClose(size, [1.1, 1.7, 1.1], 0.02)
      for (const leg of mesh.parts.slice(0, 4))
        expect(boundsOf({ parts: [leg] }).min[1]).to.be.closeTo(0, 0.01)
    })
  }

  it('levels a chair that lies along Z, or that the user has turned round', async () => {
    const lying = moveMesh(CHAIR, multiply(rotation('x', 90), LEAN))
    for (const options of [{ inputUp: 'z' }, { turn: 'x=-90,y=180' }])
      expectClose((await finish(lying, options)).size, [1.1, 1.7, 1.1], 0.02)
  })

  for (const [name, mesh] of Object.entries({ ...WITHOUT_BASE, 'an upright chair': CHAIR })) {
    it(`leaves ${name}`, async () => {
      const result = await finish(mesh)
      expect(result).to.not.have.property('levelledDegrees')
      expectClose(result.size, boundsOf(mesh).size)
    })
  }

  it('leaves a lean that is asked for, and one in a file that has no purpose', async () => {
    const leaning = moveMesh(CHAIR, LEAN)
    for (const [mesh, options] of [
      [leaning, { asIs: true }],
      [leaning, { for: undefined }],
      [CHAIR, { turn: 'z=5,x=14' }],
    ])
      expectClose((await finish(mesh, options)).size, boundsOf(leaning).size)
  })

  it('levels a leaning box, unless it is animated', async () => {
    const { write, convert } = await meshSandbox()
    const levelled = async (isAnimated) => {
      const glb = cubeGlb(({ json, addAccessor }) => {
        json.nodes[0].rotation = [0.1, 0, 0.05, 1].map((value) => value / Math.hypot(0.1, 0.05, 1))
        const input = addAccessor(Float32Array.of(0), 1, { min: [0], max: [0] })
        const samplers = [{ input, output: addAccessor(Float32Array.of(0, 0, 0), 3) }]
        const channels = [{ sampler: 0, target: { node: 0, path: 'translation' } }]
        if (isAnimated) json.animations = [{ samplers, channels }]
      })
      await write('box.glb', glb)
      return (await convert('box.glb', 'out.glb', { for: 'game' })).levelledDegrees
    }
    expect([await levelled(false), await levelled(true)]).to.deep.equal([12.8, undefined])
  })
})

import { expect } from 'chai'
import sharp from 'sharp'

import { compareWithPicture } from '../../dist/core/geometry/fit/check.js'
import { angleBetween, uprighting } from '../../dist/core/geometry/fit/pose.js'
import { IDENTITY, moveMesh, multiply, rotation } from '../../dist/core/geometry/shape/transform.js'
import { bareContext, drawing } from '../support/drawings.js'
import { blob, cameraAt, doll, fish, grey, ORANGE, photograph, withEyes } from '../support/figures.js'
import { cube, riddled } from '../support/shapes.js'

const compare = async (mesh, picture) => compareWithPicture(bareContext(), grey(mesh), await picture)
const codesOf = async (mesh, picture) => (await compare(mesh, picture)).problems.map(({ code }) => code)
const box = (size, at = [0, 0, 0]) => ({
  ...cube(),
  positions: cube().positions.map((value, place) => value * size[place % 3] + at[place % 3]),
})
const plain = (matrix) => matrix.map((value) => value + 0)

describe('fitting a camera to a picture', () => {
  for (const angles of [
    { yaw: 35, pitch: 20 },
    { yaw: -140, pitch: 5 },
  ]) {
    it(`finds the camera at ${angles.yaw}:${angles.pitch} within 5 degrees`, async () => {
      const { fit, problems } = await compare(doll(), photograph(doll(), angles))
      expect(angleBetween(fit.camera, cameraAt(doll(), angles))).to.be.below(5)
      expect(fit.match).to.be.above(0.95)
      expect(problems).to.deep.equal([])
    })
  }

  for (const [name, turn] of Object.entries({
    'faces away': rotation('y', 180),
    'is Z-up and turned by a quarter': multiply(rotation('z', 90), rotation('x', 90)),
    'stands on its head': rotation('z', 180),
  })) {
    it(`undoes the turn of a mesh that ${name}`, async () => {
      const { fit } = await compare(moveMesh(doll(), turn), photograph(doll(), { yaw: 25, pitch: 10 }))
      expect(plain(multiply(uprighting(fit.pose, 'y'), turn))).to.deep.equal(IDENTITY)
    })
  }

  it('goes by the face, where a shape that is too narrow would have the outline from aside', async () => {
    const ear = blob([0.15, 0.15, 0.15], [0.3, 0.6, 0], () => ORANGE)
    const head = (width) => ({ parts: [blob([width, 0.7, 0.6], [0, 0, 0], withEyes, 48), ear] })
    const { fit } = await compareWithPicture(bareContext(), head(0.4), await photograph(head(0.44)))
    expect(fit.pose.yaw).to.be.closeTo(0, 5)
  })

  it('turns nothing whose outline is the same from many sides', async () => {
    const shapes = [blob([1, 1, 1], [0, 0, 0], () => ORANGE), blob([0.4, 1, 0.4], [0, 0, 0]), box([1, 1, 1])]
    for (const part of shapes) {
      const mesh = { parts: [part] }
      const { fit } = await compare(mesh, photograph(mesh, { yaw: 20, pitch: 15 }, { isLit: true }))
      expect(plain(uprighting(fit.pose, 'y'))).to.deep.equal(IDENTITY)
    }
  })

  it("fits a subject that has its background's colour in it", async () => {
    const ball = '<circle cx="100" cy="100" r="80"/><circle cx="85" cy="90" r="50" fill="#fff"/>'
    const picture = drawing(ball, { background: '#fff' })
    const { fit, problems } = await compare({ parts: [blob([1, 1, 1], [0, 0, 0])] }, picture)
    expect([fit.match > 0.95, problems]).to.deep.equal([true, []])
  })

  it('gives no fit for a busy picture, or an empty one', async () => {
    const noise = Buffer.from(Array.from({ length: 16 * 16 * 3 }, (_, i) => (i * i * 7919) % 251))
    const busy = sharp(noise, { raw: { width: 16, height: 16, channels: 3 } })
    expect(await compare(doll(), busy)).to.equal(undefined)
    expect(await compare(doll(), drawing('', { background: '#fff' }))).to.equal(undefined)
  })
})

describe('checking a mesh against its picture', () => {
  const seenFromAbove = { yaw: 20, pitch: 20 }
  const withPart = (part) => ({ parts: [...doll().parts, part] })
  const base = blob([0.6, 0.06, 0.6], [0, -1, 0])
  const coin = { parts: [blob([1, 1, 0.04], [0, 0, 0])] }
  const flattened = moveMesh(doll(), IDENTITY.with(10, 0.03))

  for (const [name, mesh, pictured, angles, codes] of [
    ['another thing', fish(), doll(), seenFromAbove, ['OUTLINE_MISMATCH']],
    ['a card', { parts: [box([1, 2, 0.02])] }, doll(), seenFromAbove, ['FLAT', 'OUTLINE_MISMATCH']],
    ['a cut-out', flattened, doll(), { yaw: 0, pitch: 0 }, ['FLAT']],
    ['a floor', withPart(box([3, 0.03, 3], [-1.5, -1.02, -1.5])), doll(), seenFromAbove, ['BACKDROP']],
    [
      'a floor that the picture would show edge on',
      withPart(box([2, 0.01, 2], [-1, -1, -1])),
      doll(),
      { yaw: 0, pitch: 0 },
      ['BACKDROP'],
    ],
    ['a wall', withPart(box([2.5, 2.5, 0.05], [-1.2, -1.2, -0.35])), doll(), seenFromAbove, ['BACKDROP']],
    ['shreds', { parts: doll().parts.map((part) => riddled(part, 4)) }, doll(), seenFromAbove, ['TORN']],
    ['a coin that is pictured', coin, coin, { yaw: 0, pitch: 0 }, []],
    ['a base that is pictured', withPart(base), withPart(base), seenFromAbove, []],
    ['a box that is pictured', { parts: [box([1, 2, 1])] }, { parts: [box([1, 2, 1])] }, seenFromAbove, []],
  ]) {
    it(`says ${codes.join(' and ') || 'nothing'} of ${name}`, async () => {
      const found = await codesOf(mesh, photograph(pictured, angles))
      if (codes.includes('TORN')) expect(found).to.include('TORN')
      else expect(found).to.deep.equal(codes)
    })
  }
})

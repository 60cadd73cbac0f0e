import { expect } from 'chai'
import validator from 'gltf-validator'

import { inflatePicture } from '../../dist/core/geometry/inflate/inflate.js'
import { readMesh } from '../../dist/core/geometry/read.js'
import { inflate as builtIn } from '../../dist/core/nodes/built-in/inflate.js'
import { checkedParams } from '../../dist/core/nodes/built-in/perform.js'
import { bareContext } from '../support/drawings.js'
import { describeMesh } from './support.js'

export async function expectValidGlb(bytes) {
  const { issues } = await validator.validateBytes(new Uint8Array(bytes))
  expect(issues.messages.filter(({ severity }) => severity <= 1)).to.deep.equal([])
}

/** Inflates a picture, and checks what holds for every result: a valid GLB of one closed solid, 1 unit tall. */
export async function inflate(sandbox, picture, params = {}) {
  const context = bareContext()
  const image = Buffer.isBuffer(picture) ? picture : await picture.toBuffer()
  const glb = await inflatePicture(context, {
    image,
    params: checkedParams(builtIn, { resolution: 48, ...params }),
  })
  await expectValidGlb(glb)

  const mesh = await readMesh(await sandbox.write('inflated.glb', glb))
  const facts = describeMesh(mesh)
  expect(facts).to.include({ watertight: true, textures: 1 })
  expect(facts.bounds.size[1]).to.be.closeTo(1, 1e-6)
  // Euler's formula, for a closed surface whose triangles share their vertices.
  const holes = facts.components - (facts.vertices - facts.triangles / 2) / 2
  return { ...facts, holes, part: mesh.parts[0], warnings: context.warnings }
}

export function expectSameShape(actual, expected, label) {
  expect(actual.components, label).to.equal(expected.components)
  expect(actual.volume / expected.volume, label).to.be.closeTo(1, 0.02)
  expect(actual.surfaceArea / expected.surfaceArea, label).to.be.closeTo(1, 0.02)
  actual.bounds.size.forEach((length, axis) =>
    expect(length / expected.bounds.size[axis], label).to.be.closeTo(1, 0.02),
  )
}

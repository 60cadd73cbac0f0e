import { expect } from 'chai'

import { readMesh } from '../../dist/core/geometry/read.js'
import { encodeGlb } from '../../dist/core/geometry/write.js'
import { sphereGlb } from '../support/probe.js'
import { box } from '../support/shapes.js'
import { expectClose, meshSandbox } from './support.js'

/** A sandbox with tower.glb, which is 1 wide, 4 tall along Y and 2 deep. */
async function withTower() {
  const sandbox = await meshSandbox()
  const { positions, indices } = box(1)
  const stretched = positions.map((value, at) => value * [1, 4, 2][at % 3])
  await sandbox.write('tower.glb', encodeGlb({ parts: [{ positions: stretched, indices }] }))
  return sandbox
}

describe('the up axis of a file that was written here', () => {
  for (const format of ['stl', '3mf', 'glb', 'obj', 'ply']) {
    for (const first of [{}, { printable: true }, { up: 'z' }]) {
      it(`is known when a ${format} made with ${JSON.stringify(first)} is resized for a print`, async () => {
        const { convert } = await withTower()
        await convert('tower.glb', `first.${format}`, { height: 80, ...first })
        const { size } = await convert(`first.${format}`, 'print.stl', { printable: true, height: 40 })
        expectClose(size, [10, 20, 40])
      })
    }
  }

  for (const format of ['glb', 'obj']) {
    it(`is kept when a GLB is simplified into a ${format}`, async () => {
      const { convert, write } = await meshSandbox()
      await write('ball.glb', sphereGlb({ subdivisions: 3 }))
      await convert('ball.glb', 'first.glb', { up: 'z' })
      const { out } = await convert('first.glb', `second.${format}`, { faces: 200 })
      expect((await readMesh(out)).up).to.equal('z')
    })
  }

  it('is warned of when a print of some height would lie on its side', async () => {
    const { data } = await withTower()
    const warned = async (...args) =>
      (await data(['mesh', 'convert', 'tower.glb', '--out', ...args])).warnings?.map(({ code }) => code)
    expect(await warned('a.stl', '--height', '80')).to.eql(['LIES_ON_ITS_SIDE'])
    for (const args of [['b.stl', '--up', 'z'], ['c.stl', '--input-up', 'z'], ['d.glb']])
      expect(await warned(...args, '--height', '80'), args[0]).to.equal(undefined)
  })

  it('gives way to --input-up', async () => {
    const { convert } = await withTower()
    await convert('tower.glb', 'first.stl', { printable: true })
    expectClose((await convert('first.stl', 'second.stl', { inputUp: 'x', height: 10 })).size, [10, 20, 40])
  })

  it('shows in how tall a slicer is said to find it', async () => {
    const { run } = await withTower()
    const said = async (...args) => (await run(['mesh', 'convert', 'tower.glb', '--out', ...args])).stdout
    expect(await said('a.stl', '--height', '80mm')).to.include('40 mm tall, on 20 x 80 mm')
    expect(await said('b.3mf', '--printable')).to.include('4 mm tall, on 1 x 2 mm')
    expect(await said('c.obj')).to.not.include('slicer')
  })
})

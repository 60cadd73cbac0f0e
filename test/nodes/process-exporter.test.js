import { mkdir, readFile } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'

import { setUpKit, workflow } from '../support/kit.js'
import { createSandbox } from '../support/sandbox.js'
import { BALL, createArgs, EXPORTER, ownWorkspace, putBall, runProcess } from './process-support.js'

describe('the exporter, as in Modly 0.5', () => {
  async function setUp() {
    const user = await createSandbox()
    const root = ownWorkspace(user)
    await putBall(root)
    const exportTo = async (output_path, input) =>
      (await runProcess(user, EXPORTER, { input, params: { export_format: 'stl', output_path } })).output
        .workspace_path
    const boundsOf = async (path) => (await user.data(['mesh', 'inspect', join(root, path)])).bounds
    return { user, root, exportTo, boundsOf }
  }

  it("takes a path that ends in its format for a file, unless that is a folder's name or ends in a slash", async () => {
    const { user, root, exportTo } = await setUp()
    await user.write(join(root, 'Exports/lamp.stl'), 'older')
    expect(await exportTo('Exports/lamp.stl')).to.equal('Exports/lamp.stl')
    expect((await readFile(join(root, 'Exports/lamp.stl'))).readUInt32LE(80)).to.equal(1280)
    await mkdir(join(root, 'old.stl'))
    expect(await exportTo('old.stl')).to.match(/^old\.stl\/export-\d+\.stl$/)
    expect(await exportTo('new.stl/')).to.match(/^new\.stl\/export-\d+\.stl$/)
    expect(await exportTo('new.obj\\')).to.match(/^new\.obj\/export-\d+\.stl$/)
    const { error } = await user.json(createArgs(EXPORTER, { params: { output_path: 'lamp.obj' } }))
    expect(error.hint).to.include('Set export_format to obj')
  })

  it('keeps the numbers and axes, but for metres of real size, which become millimetres', async () => {
    const { user, root, exportTo, boundsOf } = await setUp()
    const [ball, plain] = [await boundsOf(BALL), await boundsOf(await exportTo(''))]
    for (const axis of [0, 1, 2]) expect(plain.min[axis]).to.be.closeTo(ball.min[axis], 1e-5)
    await user.data([
      'mesh',
      'convert',
      join(root, BALL),
      '--height',
      '80mm',
      '--out',
      join(root, 'real.glb'),
    ])
    const [metres, real] = [await boundsOf('real.glb'), await boundsOf(await exportTo('', 'real.glb'))]
    for (const axis of [0, 1, 2]) expect(real.min[axis]).to.be.closeTo(metres.min[axis] * 1000, 0.01)
  })

  it("writes a saved workflow's file, and still gives each input its own result", async () => {
    const { modly, user } = await setUpKit()
    const params = { export_format: 'stl', output_path: 'Exports/lamp.stl' }
    const nodes = { pic: ['image'], gen: ['kit/shape'], save: [EXPORTER, params] }
    await user.write('flow.json', workflow(nodes, ['pic > gen > save']))
    const { results } = await user.data(['make', '1.png', '2.png', '--workflow', 'flow.json'])
    const [first, second] = await Promise.all(results.map(({ out }) => readFile(out)))
    expect(first.equals(second)).to.equal(false)
    expect((await readFile(join(modly.workspaceDir, 'Exports/lamp.stl'))).length).to.equal(first.length)
  })
})

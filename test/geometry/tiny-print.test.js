import { expect } from 'chai'

import { createSandbox } from '../support/sandbox.js'

const CORNERS = [0, 1, 2, 3, 4, 5, 6, 7].map((at) => `v ${at & 1} ${(at >> 1) & 1} ${at >> 2}`)
const FACES = ['1 3 4 2', '5 6 8 7', '1 2 6 5', '3 7 8 4', '1 5 7 3', '2 4 8 6'].map((face) => `f ${face}`)

describe('a print of 1 mm', () => {
  it('gets no foot that is larger than itself', async () => {
    const user = await createSandbox()
    await user.write('cube.obj', [...CORNERS, ...FACES, ''].join('\n'))
    const flags = ['--printable', '--height', '1mm', '--out', 'cube.stl']
    const { size, printable } = await user.data(['mesh', 'convert', 'cube.obj', ...flags])
    expect([size, printable.steps]).to.eql([[1, 1, 1], []])
  })
})

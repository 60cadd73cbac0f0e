import { readFile } from 'node:fs/promises'

import { expect } from 'chai'
import { strFromU8, unzipSync } from 'fflate'
import sharp from 'sharp'

import { surfaceArea } from '../../dist/core/geometry/shape/measure.js'
import { encodeGlb } from '../../dist/core/geometry/write.js'
import { box, textured } from '../support/shapes.js'
import { isClosed, meshSandbox, meshWords as words } from './support.js'

const SIDE = 200

/** A cube of 20 mm and 12 triangles, with the picture on its front and back and the picture's border on the rest. */
async function paintedCube(colorAt) {
  const pixels = Array.from({ length: SIDE ** 2 }, (_, at) =>
    colorAt((at % SIDE) / 10, Math.floor(at / SIDE) / 10),
  )
  const png = await sharp(Buffer.from(pixels.flat()), { raw: { width: SIDE, height: SIDE, channels: 3 } })
    .png()
    .toBuffer()
  const cube = box(20)
  const uvs = cube.positions.filter((_, at) => at % 3 !== 2).map((value) => 0.005 + (value / 20) * 0.99)
  return encodeGlb({ parts: [textured({ ...cube, uvs }, png)] })
}

const within = (x, y, [cx, cy, radius]) => Math.hypot(x - cx, y - cy) < radius

/** On white: a red disc that is half as bright on one side, a blue and a black one, and green specks. */
function discs(x, y) {
  if (within(x, y, [7, 7, 5])) return [230, 30, 30].map((value) => value * (1 - (x - 2) / 25))
  if (within(x, y, [15, 14, 3])) return [20, 40, 220]
  if (within(x, y, [5, 16, 1.5])) return [10, 10, 10]
  return within(x, y, [16, 4, 0.3]) ? [0, 200, 0] : [250, 250, 250]
}

describe('--colors', () => {
  let sandbox
  beforeEach(async () => {
    sandbox = await meshSandbox()
    await sandbox.write('in.glb', await paintedCube(discs))
  })
  const areasOf = ({ parts }) =>
    Object.fromEntries(parts.map((part) => [part.material.filament, surfaceArea(part) / 2 / Math.PI]))

  it('follows the texture within triangles, and takes neither shading nor a speck for a colour', async () => {
    const { mesh, colors, out } = await sandbox.convert('in.glb', 'out.3mf', { for: 'print', colors: 6 })
    expect(colors).to.have.length(4)
    expect([colors[0], colors[2], colors[3]]).to.deep.equal(['#FAFAFA', '#1428DC', '#0A0A0A'])
    const areas = areasOf(mesh)
    for (const [slot, radius] of [
      [2, 5],
      [3, 3],
      [4, 1.5],
    ])
      expect(Math.sqrt(areas[slot])).to.be.closeTo(radius, 0.2)
    expect(isClosed(mesh)).to.equal(true)

    const xml = strFromU8(unzipSync(await readFile(out))['3D/3dmodel.model'])
    const codes = new Set(xml.match(/slic3rpe:mmu_segmentation="(\w+)" paint_color="\1"/g))
    expect([...codes].map((text) => text.split('"')[1])).to.deep.equal(['4', '8', '0C', '1C'])
    expect(xml).to.include('<metadata name="slic3rpe:MmPaintingVersion">1<')
  })

  it("keeps the user's filaments in their slots, used or not", async () => {
    const { colors } = await sandbox.data(
      words('convert in.glb --out out.3mf --colors #00f,#ff0,fff,#e00,#111'),
    )
    expect(colors).to.deep.equal(['#0000FF', '#FFFF00', '#FFFFFF', '#EE0000', '#111111'])
    const areas = areasOf(await sandbox.read('copy.3mf', await readFile(`${sandbox.cwd}/out.3mf`)))
    expect(Object.keys(areas)).to.deep.equal(['1', '3', '4', '5'])
    for (const [slot, radius] of [
      [1, 3],
      [4, 5],
      [5, 1.5],
    ])
      expect(Math.sqrt(areas[slot])).to.be.closeTo(radius, 0.2)
  })

  it('gives a base the first filament', async () => {
    await sandbox.write('in.glb', await paintedCube((_, y) => (y < 4 ? [220, 0, 0] : [250, 250, 250])))
    const { mesh } = await sandbox.convert('in.glb', 'out.3mf', { base: true, colors: 2 })
    const lowest = ({ positions }) => Math.min(...positions.filter((_, at) => at % 3 === 2))
    expect(mesh.parts.map(lowest).map((z) => z.toFixed(1))).to.deep.equal(['0.0', '1.5'])
  })

  it('says so if there is only one colour', async () => {
    await sandbox.write('in.glb', await encodeGlb({ parts: [box(20)] }))
    const { colors, codes } = await sandbox.convert('in.glb', 'out.3mf', { colors: 4 })
    expect([colors.length, codes]).to.deep.equal([1, ['ONE_COLOR']])
  })

  for (const [flags, message] of Object.entries({
    '--out a.stl --colors 4': 'Only a 3MF',
    '--out a.3mf --colors 17': '16',
    '--out a.3mf --colors red,blue': '#fff,#111',
    '--out a.3mf --wall 8m': 'A wall of 8000 mm',
  })) {
    it(`refuses ${flags}`, async () => {
      const { stderr } = await sandbox.run(words(`convert in.glb ${flags}`))
      expect(stderr).to.include('VALIDATION_ERROR').and.include(message)
    })
  }
})

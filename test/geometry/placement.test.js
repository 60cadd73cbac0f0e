import { readFile } from 'node:fs/promises'

import { NodeIO } from '@gltf-transform/core'
import { expect } from 'chai'
import fc from 'fast-check'
import sharp from 'sharp'

import { READ_AND_WRITTEN } from '../../dist/core/geometry/formats.js'
import { encodeGlb } from '../../dist/core/geometry/write.js'
import { failureOf } from '../support/drawings.js'
import { box } from '../support/shapes.js'
import { cubeGlb, expectClose, meshSandbox, TETRAHEDRON } from './support.js'

/** A sandbox with tower.glb, which is 1 wide, 4 tall along Y and 2 deep. */
async function withTower() {
  const sandbox = await meshSandbox()
  const { positions, indices } = box(1)
  const stretched = positions.map((value, at) => value * [1, 4, 2][at % 3])
  await sandbox.write('tower.glb', await encodeGlb({ parts: [{ positions: stretched, indices }] }))
  return sandbox
}

const mm = (millimetres) => ({ millimetres })
const sceneOf = async ({ out }) => (await new NodeIO().read(out)).getRoot().listScenes()[0]
const MARK = { modly: { real_scale: { unit: 'm' } } }

describe('size and axes', () => {
  // prettier-ignore
  for (const [to, options, size, up, unit] of [
    ['a.stl', {}, [12.5, 25, 50], 'z', 'millimeter'],
    ['a.3mf', {}, [12.5, 25, 50], 'z', 'millimeter'],
    ['a.stl', { height: 80 }, [20, 40, 80], 'z', 'millimeter'],
    ['a.stl', { height: 80, up: 'y' }, [20, 80, 40], 'y', 'millimeter'],
    ['a.stl', { height: 80, inputUp: 'z' }, [40, 160, 80], 'z', 'millimeter'],
    ['a.stl', { asIs: true }, [1, 4, 2], 'y', 'millimeter'],
    ['a.stl', { likeModly: true }, [1, 4, 2], 'y', 'millimeter'],
    ['a.glb', {}, [1, 4, 2], 'y', undefined],
    ['a.glb', { height: 80 }, [20, 80, 40], 'y', undefined],
    ['a.glb', { height: mm(80) }, [0.02, 0.08, 0.04], 'y', 'meter'],
    ['a.glb', { inputUp: 'z' }, [1, 2, 4], 'y', undefined],
    ['a.glb', { turn: 'x=90,y=90', height: 1 }, [2, 1, 0.5], 'y', undefined],
    ['a.obj', { height: mm(80) }, [20, 80, 40], 'y', 'millimeter'],
    ['a.ply', {}, [1, 4, 2], 'y', undefined],
  ]) {
    it(`of a generated mesh in ${to} with ${JSON.stringify(options)}`, async () => {
      const { facts } = await (await withTower()).convert('tower.glb', to, options)
      expectClose(facts.bounds.size, size)
      expect([facts.up, facts.unit]).to.deep.equal([up, unit])
    })
  }

  it('makes nothing 90 metres tall without a word', async () => {
    const { convert } = await withTower()
    for (const purpose of ['game', 'web']) {
      const { details, hint } = await failureOf(convert('tower.glb', 'a.glb', { for: purpose, height: 90 }))
      expect(details).to.include({ field: 'height', reason: 'needs_unit' })
      expect(hint).to.include('90mm, 90cm or 90m')
    }
    const outcome = async (from, to, options) => {
      const { size, codes } = await convert(from, to, options)
      return [Number(size[1].toPrecision(4)), ...codes]
    }
    expect(await outcome('tower.glb', 'a.glb', { for: 'game', height: 1.8 })).to.deep.equal([1.8])
    expect(await outcome('tower.glb', 'a.glb', { for: 'game', height: mm(90_000) })).to.deep.equal([90])
    expect(await outcome('tower.glb', 'a.obj', { for: 'game', height: 90 })).to.deep.equal([90])
    expect(await outcome('tower.glb', 'huge.glb', { height: 90 })).to.deep.equal([90, 'SIZE_IN_METRES'])
    expect(await outcome('huge.glb', 'a.glb', { for: 'game' })).to.deep.equal([90, 'SIZE_IN_METRES'])
    expect(await outcome('huge.glb', 'a.glb', {})).to.deep.equal([90])
  })

  it("takes someone else's STL to be upright and in millimetres", async () => {
    const { write, convert } = await meshSandbox()
    await write('a.stl', TETRAHEDRON.stl)
    expectClose((await convert('a.stl', 'b.stl', { height: mm(80) })).size, [40, 60, 80])
    expectClose((await convert('a.stl', 'b.3mf')).size, [2, 3, 4])
    expectClose((await convert('a.stl', 'b.glb')).size, [0.002, 0.004, 0.003], 1e-9)
  })

  it('takes an STL of an earlier release, which names no axis, to be Y-up', async () => {
    const { write, convert } = await withTower()
    const bytes = await readFile((await convert('tower.glb', 'a.stl', { asIs: true })).out)
    bytes.write('Binary STL from modly-cli-mcp'.padEnd(80))
    await write('old.stl', bytes)
    expectClose((await convert('old.stl', 'b.stl')).size, [1, 2, 4])
  })

  it("keeps Modly's mark while the numbers are metres, and only then", async () => {
    const { write, convert } = await meshSandbox()
    await write(
      'a.glb',
      cubeGlb(({ json }) => (json.scenes[0].extras = { ...MARK, note: 'mine' })),
    )
    const extras = async (options) => (await sceneOf(await convert('a.glb', 'b.glb', options))).getExtras()
    expect(await extras({ turn: 'y=180' })).to.deep.equal({ ...MARK, note: 'mine' })
    expect(await extras({ height: 80 })).to.deep.equal({ note: 'mine' })
    expect(await extras({ printable: true })).to.deep.equal(MARK)
    const { size } = await convert('a.glb', 'b.glb')
    expectClose(
      (await convert('a.glb', 'b.obj', { likeModly: true })).size,
      size.map((side) => side * 1000),
    )
  })

  it('measures a rigged mesh where its joints put it, not its node', async () => {
    const { write, convert } = await meshSandbox()
    // As Blender saves a Mixamo character: the armature is scaled by 0.01, and the bind matrices undo that.
    const rigged = cubeGlb(({ json, primitive, addAccessor }) => {
      const inverseBind = Float32Array.of(100, 0, 0, 0, 0, 100, 0, 0, 0, 0, 100, 0, 0, 0, 0, 1)
      json.nodes = [{ scale: [0.01, 0.01, 0.01], children: [1, 2] }, { mesh: 0, skin: 0 }, {}]
      json.skins = [{ joints: [2], inverseBindMatrices: addAccessor(inverseBind, 16, { type: 'MAT4' }) }]
      primitive.attributes.JOINTS_0 = addAccessor(new Uint8Array(32), 4)
      primitive.attributes.WEIGHTS_0 = addAccessor(
        new Float32Array(32).map((_, at) => Number(at % 4 === 0)),
        4,
      )
    })
    await write('rigged.glb', rigged)
    await write('plain.glb', cubeGlb())
    const { size } = await convert('plain.glb', 'a.obj')
    expectClose((await convert('rigged.glb', 'a.obj')).size, size)
    const { out } = await convert('rigged.glb', 'b.glb', { height: mm(1800) })
    const [root] = (await sceneOf({ out })).listChildren()
    expect(root.getScale()[1]).to.be.closeTo(1.8 / size[1], 1e-5)
  })

  it('turns in the order given, and sets the pivot afterwards', async () => {
    const { write, convert } = await meshSandbox()
    await write('a.obj', TETRAHEDRON.obj)
    const box = async (options) => {
      const { min, max } = (await convert('a.obj', 'b.glb', options)).facts.bounds
      return [...min, ...max]
    }
    expectClose(await box({ turn: 'x=90,y=180' }), [-2, -4, -3, 0, 0, 0], 0)
    expectClose(await box({ turn: 'Y = 180, X = 90' }), [-2, 0, 0, 0, 4, 3], 0)
    expectClose(await box({ turn: 'z=180', origin: 'bottom' }), [-1, 0, -2, 1, 3, 2])
    expectClose(await box({ origin: 'center' }), [-1, -1.5, -2, 1, 1.5, 2])
  })

  it('says that it chose a size, and refuses a turn that it cannot read', async () => {
    const { run, data } = await withTower()
    const convert = (...args) => ['mesh', 'convert', 'tower.glb', '--out', ...args]
    expect((await run(convert('a.stl'))).stdout).to.match(/no real size.*50 mm tall, on 12.5 x 25 mm/s)
    expect(await data(convert('b.stl', '--height', '8cm'))).to.not.have.property('sizeAssumed')
    expect((await run(convert('c.stl', '--turn', '90'))).stderr).to.include('such as y=180')
  })

  it('accepts a file that is already as it should be, and keeps any other', async () => {
    const { convert } = await withTower()
    for (const format of READ_AND_WRITTEN) {
      const { out } = await convert('tower.glb', `a.${format}`)
      const before = await readFile(out)
      await convert('tower.glb', `a.${format}`, { replace: false })
      const refusal = await convert('tower.glb', `a.${format}`, { replace: false, height: 7 }).catch(
        (error) => error,
      )
      expect(refusal.details.reason, format).to.equal('output_exists')
      expect(await readFile(out)).to.deep.equal(before)
    }
  })
})

describe('a scan at survey coordinates', () => {
  const FAR = [500_000.123, 5_400_000.456, 310.5]
  const SIZE = [0.2, 0.03, 0.4]
  const farOut = (text) =>
    text.replace(/(?<=^|^v |vertex )([024]) ([03]) ([04])$/gm, (line) =>
      line
        .split(' ')
        .map((value, axis) => FAR[axis] + (value > 0 ? SIZE[axis] : 0))
        .join(' '),
    )

  for (const from of ['obj', 'ply', 'stl']) {
    it(`keeps its shape and place from ${from}, through every format with the digits for that`, async () => {
      const { write, convert } = await meshSandbox()
      await write(`0.${from}`, farOut(TETRAHEDRON[from]))
      const route = [`0.${from}`, '1.glb', '2.glb', '3.ply', '4.obj']
      for (let step = 1; step < route.length; step++) {
        const { facts, codes } = await convert(route[step - 1], route[step], { asIs: true })
        expectClose(facts.bounds.size, SIZE, 1e-6)
        expectClose(facts.bounds.min, FAR, 1e-6)
        expect([facts.watertight, codes]).to.deep.equal([true, []])
      }
    })
  }

  it('comes to the origin for a print or a pivot', async () => {
    const { write, convert } = await meshSandbox()
    await write('a.obj', farOut(TETRAHEDRON.obj))
    const { facts, codes } = await convert('a.obj', 'a.stl', { asIs: true })
    expectClose(facts.bounds.size, SIZE, 1e-6)
    expect(codes).to.deep.equal(['MOVED_TO_ORIGIN'])
    await convert('a.obj', 'a.glb')
    const centred = await convert('a.glb', 'b.glb', { origin: 'center' })
    expectClose(
      centred.facts.bounds.max,
      SIZE.map((side) => side / 2),
      1e-6,
    )
  })
})

describe('any route through the formats', () => {
  const MILLIMETRES = { meter: 1000, millimeter: 1 }
  const toByte = (linear) =>
    255 * (linear <= 0.0031308 ? linear * 12.92 : 1.055 * linear ** (1 / 2.4) - 0.055)

  /** A tetrahedron of no symmetry, with one sRGB colour given in each way that an OBJ can. */
  async function writeSource({ write }, way, [red, green, blue]) {
    const rgb = [red, green, blue].map((byte) => byte / 255).join(' ')
    const create = { width: 4, height: 4, channels: 3, background: { r: red, g: green, b: blue } }
    await write('0.png', await sharp({ create }).png().toBuffer())
    await write('0.mtl', `newmtl a\n${way === 'material' ? `Kd ${rgb}` : 'Kd 0.4 0.4 0.4\nmap_Kd 0.png'}\n`)
    const body = TETRAHEDRON.obj
    const texts = {
      vertices: body.replace(/^v .*/gm, `$& ${rgb}`),
      material: `mtllib 0.mtl\nusemtl a\n${body}`,
      texture: `mtllib 0.mtl\nusemtl a\nvt 0.5 0.5\n${body.replace(/^f .*/gm, (line) => line.replace(/\d/g, '$&/1'))}`,
    }
    await write('0.obj', texts[way])
  }

  it('keeps real size, up axis, handedness and colour', async () => {
    const sandbox = await meshSandbox()
    const step = fc.record({
      format: fc.constantFrom(...READ_AND_WRITTEN),
      up: fc.constantFrom(undefined, 'y', 'z'),
    })
    const property = fc.asyncProperty(
      fc.constantFrom('vertices', 'material', 'texture'),
      fc.tuple(fc.nat(255), fc.nat(255), fc.nat(255)),
      fc.integer({ min: 1, max: 30_000 }),
      fc.array(step, { minLength: 1, maxLength: 4 }),
      async (way, color, height, steps) => {
        await writeSource(sandbox, way, color)
        let name = '0.obj'
        for (const [at, { format, up }] of steps.entries())
          await sandbox.convert(name, (name = `${at + 1}.${format}`), {
            up,
            height: at === 0 ? mm(height) : undefined,
          })

        const { facts, mesh } = await sandbox.convert(name, 'end.ply', { up: 'y' })
        const size = facts.bounds.size.map((side) => side * MILLIMETRES[facts.unit])
        expectClose(
          size,
          [2, 3, 4].map((side) => (side * height) / 3),
          height * 1e-5,
        )
        // The right-angled corner is still at the lowest end of every axis.
        const { positions, colors = [1, 1, 1] } = mesh.parts[0]
        const isCorner = (_, at) =>
          at % 3 === 0 &&
          facts.bounds.min.every((least, axis) => Math.abs(positions[at + axis] - least) < height * 1e-5)
        expect(positions.some(isCorner)).to.equal(true)
        if (!steps.some(({ format }) => format === 'stl'))
          expectClose([...colors.slice(0, 3)].map(toByte), color, 0.51)
      },
    )
    await fc.assert(property, { seed: 23, numRuns: 80 })
  })
})

import { readFile } from 'node:fs/promises'
import { join } from 'node:path'

import { NodeIO } from '@gltf-transform/core'
import { ALL_EXTENSIONS, KHRDracoMeshCompression } from '@gltf-transform/extensions'
import { expect } from 'chai'
import draco from 'draco3dgltf'
import { unzipSync, zipSync } from 'fflate'
import { MeshoptDecoder } from 'meshoptimizer/decoder'
import sharp from 'sharp'

import { toLinear } from '../../dist/core/geometry/color.js'
import { convertMesh } from '../../dist/core/geometry/convert.js'
import { createMaterial } from '../../dist/core/geometry/mesh.js'
import { readMesh } from '../../dist/core/geometry/read.js'
import { boundsOf } from '../../dist/core/geometry/shape/bounds.js'
import { joinParts } from '../../dist/core/geometry/shape/join.js'
import { mergePositions } from '../../dist/core/geometry/shape/merge-positions.js'
import { unitNormals } from '../../dist/core/geometry/shape/normals.js'
import { nearestShares, squaredDistanceTo } from '../../dist/core/geometry/shape/triangle-distance.js'
import { TriangleTree } from '../../dist/core/geometry/shape/triangle-tree.js'
import { combine, cross, dot, unit } from '../../dist/core/geometry/shape/vectors.js'
import { encodeGlb } from '../../dist/core/geometry/write.js'
import { bareContext, failureOf } from '../support/drawings.js'
import { atlasCell, box, insideOut, ring, ringPoint, textured } from '../support/shapes.js'
import { cubeGlb, expectClose, expectValidGlb, meshSandbox, meshWords } from './support.js'

const METRE = { millimetres: 1000 }
const rowOf = (values, width, at) => [...values.subarray(at * width, (at + 1) * width)]
const mean = (values) => values.reduce((sum, value) => sum + value) / values.length
/** The colour, in sRGB, that every test's ring has at a place. So any change of UVs can be checked. */
const colorFor = ([x, y, z]) => [0.5 + x / 3, 0.5 + y / 3, 0.5 + z]

async function paintedRing({ triangles, charts, side = 256, grain = 0 }) {
  const chartAt = new Map(
    Array.from({ length: charts ** 2 }, (_, chart) => [atlasCell(chart, charts), chart]),
  )
  const pixels = Buffer.alloc(side * side * 3)
  for (let at = 0; at < side * side; at++) {
    const [u, v] = [at % side, Math.floor(at / side)].map((texel) => ((texel + 0.5) / side) * charts)
    const chart = chartAt.get(Math.floor(v) * charts + Math.floor(u))
    const along = (first, value) => 1 + (first + ((value % 1) - 0.1) / 0.8) / charts
    const color = colorFor(ringPoint(along(chart % charts, u), along(Math.floor(chart / charts), v)))
    pixels.set(
      color.map((value) => value * 230 + grain * ((Math.sin(at * 12.9898) * 43758.5) % 1) ** 2),
      at * 3,
    )
  }
  const png = await sharp(pixels, { raw: { width: side, height: side, channels: 3 } })
    .png()
    .toBuffer()
  return textured(ring({ triangles, charts }), png)
}

/** Gives the value of any attribute, and of a texture, in the middle of each triangle. */
async function middlesOf(indices, uvs, bytes) {
  const { data, info } = await sharp(bytes).raw().toBuffer({ resolveWithObject: true })
  return Array.from({ length: indices.length / 3 }, (_, triangle) => {
    const of = (values, width) =>
      Array.from({ length: width }, (_, axis) =>
        mean(rowOf(indices, 3, triangle).map((at) => values[at * width + axis])),
      )
    const [x, y] = of(uvs, 2).map((value) => Math.min(Math.floor(value * info.width), info.width - 1))
    return { of, texel: rowOf(data, info.channels, y * info.width + x).map((value) => value / 255) }
  })
}

/** How far the texture is from the ring's own colours, on the mean. The mesh must not have been moved. */
async function colorError({ parts: [{ positions, indices, uvs, material }] }) {
  const middles = await middlesOf(indices, uvs, material.textures.baseColor.image.bytes)
  const errorAt = ({ of, texel }) =>
    Math.hypot(...colorFor(of(positions, 3)).map((value, at) => value * 0.9 - texel[at]))
  return mean(middles.map(errorAt))
}

describe('assets', () => {
  let sandbox, io
  before(async () => {
    const decoders = {
      'meshopt.decoder': MeshoptDecoder,
      'draco3d.decoder': await draco.createDecoderModule(),
    }
    io = new NodeIO().registerExtensions(ALL_EXTENSIONS)
    io.registerDependencies({ ...decoders, 'draco3d.encoder': await draco.createEncoderModule() })
  })
  beforeEach(async () => (sandbox = await meshSandbox()))
  const path = (name) => join(sandbox.cwd, name)
  const save = async (...parts) => sandbox.write('in.glb', await encodeGlb({ parts }))
  const open = async (name) => (await io.read(path(name))).getRoot()
  const extensionsOf = async (name) => (await open(name)).listExtensionsUsed().map((one) => one.extensionName)
  const sidesOf = async (name) => (await open(name)).listTextures().map((texture) => texture.getSize()[0])
  const convert = (changes, from = 'in.glb') => sandbox.convert(from, 'out.glb', changes)
  const CENTRED = { origin: 'center' }

  describe('--faces', () => {
    for (const out of ['out.glb', 'out.obj']) {
      it(`bakes a new atlas for ${out} where the old one has too many seams`, async () => {
        await save(await paintedRing({ triangles: 7200, charts: 30 }))
        const { codes, baked, mesh, triangles } = await sandbox.convert('in.glb', out, { faces: 800 })
        expect({ codes, baked }).to.deep.equal({ codes: [], baked: ['baseColor'] })
        expect(triangles).to.be.within(720, 800)
        expect(await colorError(mesh)).to.be.below(0.025)
      })
    }

    it('warns of moved seams in a tiled texture, which no atlas can hold', async () => {
      const part = await paintedRing({ triangles: 7200, charts: 30 })
      await save({ ...part, uvs: part.uvs.map((value) => value * 8) })
      expect((await convert({ faces: 800 })).codes).to.deep.equal(['SEAMS_MOVED'])
    })

    it('spends nothing on an inner skin, which would poke through, but leaves it in a print', async () => {
      const outer = ring({ triangles: 5000 })
      const shape = mergePositions(outer)
      const normals = unitNormals(shape)
      const inner = insideOut({
        ...shape,
        positions: shape.positions.map((value, at) => value - normals[at] * 0.005),
      })
      const tinted = (part, grey) => ({
        ...part,
        colors: new Float32Array(part.positions.length * (4 / 3)).fill(grey),
      })
      await save(joinParts({ parts: [tinted(outer, 1), tinted(inner, 0)] }, ['colors']))
      const { hiddenTriangles, facts, mesh } = await convert({ faces: 600 })
      expect(hiddenTriangles).to.equal(inner.indices.length / 3)
      expect(facts).to.include({ triangles: 600, watertight: true })
      expect(Math.min(...mesh.parts[0].colors)).to.equal(1)
      expect(mesh.parts[0].normals).to.have.length(mesh.parts[0].positions.length)
      expect((await sandbox.convert('in.glb', 'out.stl', { faces: 4000 })).facts.components).to.be.above(1)
    })

    it('keeps what was modelled inside another part, or shows through glass', async () => {
      const [inside, around] = [ring({ triangles: 3000 }), box(4, [-2, -2, -2])]
      const glass = {
        ...joinParts({ parts: [inside, around] }),
        material: createMaterial({ alphaMode: 'BLEND' }),
      }
      for (const parts of [[inside, around], [glass]]) {
        await save(...parts)
        expect((await convert({ faces: 1000 })).triangles).to.be.above(900)
      }
    })
  })

  describe('--for game', () => {
    it('bakes the detail that was lost into a normal map, and needs no extension', async () => {
      const { positions, indices } = mergePositions(ring({ triangles: 40_000 }))
      const { min, size } = boundsOf({ parts: [{ positions }] })
      const source = {
        positions: positions.map((value, at) => value - min[at % 3] - size[at % 3] / 2),
        indices,
      }
      await save(source)
      await convert({ for: 'game', faces: 2000, textureSize: 512, ...CENTRED })
      expect(await extensionsOf('out.glb')).to.deep.equal([])

      const [primitive] = (await open('out.glb')).listMeshes()[0].listPrimitives()
      const values = (name) => primitive.getAttribute(name).getArray()
      const map = primitive.getMaterial().getNormalTexture().getImage()
      const [tree, smooth] = [new TriangleTree(source), unitNormals(source)]
      const errors = (await middlesOf(primitive.getIndices().getArray(), values('TEXCOORD_0'), map)).map(
        ({ of, texel }) => {
          const [normal, [x, y, z, w]] = [unit(of(values('NORMAL'), 3)), of(values('TANGENT'), 4)]
          const [red, green, blue] = texel.map((value) => value * 2 - 1)
          const mapped = unit(
            combine([red, unit([x, y, z])], [green * w, unit(cross(normal, [x, y, z]))], [blue, normal]),
          )
          tree.distanceTo(of(values('POSITION'), 3))
          squaredDistanceTo(source, tree.nearestCorner, ...of(values('POSITION'), 3))
          const shares = [1 - nearestShares[0] - nearestShares[1], ...nearestShares]
          const corners = rowOf(indices, 3, tree.nearestCorner / 3)
          const truth = unit(combine(...corners.map((vertex, at) => [shares[at], rowOf(smooth, 3, vertex)])))
          return [mapped, normal].map((one) => Math.acos(Math.min(dot(one, truth), 1)))
        },
      )
      expect(mean(errors.map(([mapped]) => mapped))).to.be.below(mean(errors.map(([, plain]) => plain)) / 2)
    })

    it('unpacks a file for the web, with its colours in place', async () => {
      await save(await paintedRing({ triangles: 1800, charts: 3 }))
      await sandbox.convert('in.glb', 'web.glb', { for: 'web', ...CENTRED })
      const { mesh } = await convert({ for: 'game', ...CENTRED }, 'web.glb')
      expect(await extensionsOf('out.glb')).to.deep.equal([])
      expect(await colorError(mesh)).to.be.below(0.04)
    })

    it('turns vertex colours into a texture', async () => {
      const { positions, indices } = ring({ triangles: 3200 })
      const colorAt = (at) => [...colorFor(rowOf(positions, 3, at)).map((value) => toLinear(value * 0.9)), 1]
      const colors = Float32Array.from(
        Array.from({ length: positions.length / 3 }, (_, at) => colorAt(at)).flat(),
      )
      await save({ positions, indices, colors })
      const { mesh, facts } = await convert({ for: 'game', textureSize: 256, ...CENTRED })
      expect(facts).to.include({ hasVertexColors: false, textures: 1 })
      expect(await colorError(mesh)).to.be.below(0.025)
    })

    it('writes levels of detail and a collider, all about one pivot', async () => {
      await save(await paintedRing({ triangles: 5400, charts: 2 }))
      const result = await convert({
        for: 'game',
        height: METRE,
        faces: 2700,
        lods: 3,
        collider: true,
        textureSize: 256,
      })
      const names = ['out.lod1.glb', 'out.lod2.glb', 'out.collider.glb']
      expect(result.companions).to.deep.equal(names.map(path))
      const [lod1, lod2, hull] = await Promise.all(
        names.map(async (name) => sandbox.measure(name, await readFile(path(name)))),
      )
      for (const name of names) await expectValidGlb(path(name))
      expect(lod1.triangles).to.be.within(810, 900)
      expect(lod2.triangles).to.be.within(260, 300)
      expect(hull).to.include({ watertight: true, components: 1, textures: 0 })
      expect(hull.triangles).to.be.within(200, 250)
      expect(hull.volume).to.be.above(result.facts.volume * 1.2)
      for (const { bounds } of [result.facts, lod1, lod2, hull]) {
        expectClose(bounds.min, [-bounds.size[0] / 2, 0, -bounds.size[2] / 2], 0.04)
        expect(bounds.size[1]).to.be.closeTo(1, 0.04)
      }
      expect(await sidesOf('out.lod1.glb')).to.deep.equal([128, 128])
      const nodeNames = async (name) => (await open(name)).listNodes().map((node) => node.getName())
      expect([await nodeNames('out.glb'), await nodeNames(names[2])]).to.deep.equal([
        ['out'],
        ['UCX_out_00-convcolonly'],
      ])
    })

    it('gives a card a collider with a volume', async () => {
      await save({
        positions: Float32Array.of(0, 0, 0, 1, 0, 0, 1, 1, 0, 0, 1, 0),
        indices: Uint32Array.of(0, 1, 2, 0, 2, 3),
      })
      await convert({ collider: true })
      expect(
        (await sandbox.measure('hull.glb', await readFile(path('out.collider.glb')))).volume,
      ).to.be.within(1e-4, 0.01)
    })
  })

  describe('--for web', () => {
    it('drops the triangles and texels that do not show, and keeps the looks', async () => {
      await save(await paintedRing({ triangles: 30_000, charts: 3, side: 512 }))
      const { triangles, bytes, likeness, mesh } = await convert({ for: 'web', ...CENTRED })
      expect(await extensionsOf('out.glb')).to.include.members([
        'EXT_meshopt_compression',
        'EXT_texture_webp',
      ])
      expect([triangles < 15_000, bytes < 80_000, likeness > 0.92]).to.deep.equal([true, true, true])
      expect((await sidesOf('out.glb'))[0]).to.be.below(512)
      expect(await colorError(mesh)).to.be.below(0.04)
    })

    it('has the height and the pivot that were asked for, whatever it simplifies away', async () => {
      const { positions, indices } = ring({ triangles: 8000 })
      await save({ positions, indices })
      const { triangles, facts } = await convert({ for: 'web', height: METRE, lods: 2 })
      expect(triangles).to.be.below(7000)
      expectClose([facts.bounds.min[1], facts.bounds.max[1]], [0, 1], 0.0006)
      expectClose(boundsOf(await readMesh(path('out.lod1.glb'))).min, facts.bounds.min, 0.02)
    })

    it('makes matte what is metal by omission, which inspecting names', async () => {
      await sandbox.write('in.glb', cubeGlb())
      const codesOf = async (name) =>
        (await sandbox.data(meshWords(`inspect ${name}`))).problems.map(({ code }) => code)
      await convert({ for: 'web' })
      expect(await codesOf('in.glb')).to.include('METAL_BY_OMISSION')
      expect(await codesOf('out.glb')).not.to.include('METAL_BY_OMISSION')
    })
  })

  describe('--max-size', () => {
    for (const purpose of [undefined, 'web']) {
      it(`is well used ${purpose ? 'for the web' : 'with no purpose'}, or names a size that works`, async () => {
        await save(await paintedRing({ triangles: 5000, charts: 3, grain: 24 }))
        const maxSize = purpose ? 25_000 : 100_000
        expect((await convert({ for: purpose, maxSize })).bytes).to.be.within(maxSize * 0.75, maxSize)
        if (!purpose) expect(await extensionsOf('out.glb')).to.deep.equal([])

        const { hint } = await failureOf(convert({ for: purpose, maxSize: 1000 }))
        const enough = Number(/--max-size (\d+)KB/.exec(hint)[1]) * 1000
        expect((await convert({ for: purpose, maxSize: enough })).bytes).to.be.at.most(enough)
      })
    }

    it('changes nothing in a file that fits', async () => {
      const part = await paintedRing({ triangles: 800, charts: 1, grain: 24 })
      await save(part)
      const { textureBytes, geometryBytes, bytes } = await sandbox.data(meshWords('inspect in.glb'))
      expect([textureBytes, textureBytes + geometryBytes]).to.deep.equal([
        part.material.textures.baseColor.image.bytes.length,
        bytes,
      ])
      expect((await sandbox.data(meshWords('convert in.glb --max-size 1.5MB --out out.glb'))).bytes).to.equal(
        bytes,
      )
    })
  })

  it('shrinks textures to --texture-size, and enlarges none', async () => {
    await save(await paintedRing({ triangles: 800, charts: 1 }))
    for (const [textureSize, side] of [
      [64, 64],
      [1024, 256],
    ]) {
      expect(await colorError((await convert({ textureSize })).mesh)).to.be.below(0.04)
      expect(await sidesOf('out.glb')).to.deep.equal([side])
    }
  })

  it('keeps a file compressed as it came', async () => {
    await save(await paintedRing({ triangles: 1800, charts: 3 }))
    const document = await io.read(path('in.glb'))
    document.createExtension(KHRDracoMeshCompression).setRequired(true)
    await io.write(path('draco.glb'), document)
    await sandbox.convert('in.glb', 'meshopt.glb', { for: 'web', ...CENTRED })
    for (const name of ['draco', 'meshopt']) {
      const { mesh } = await convert({ faces: 900 }, `${name}.glb`)
      expect((await extensionsOf('out.glb')).join()).to.contain(name)
      expect(await colorError(mesh)).to.be.below(0.04)
    }
  })

  describe('--for ar', () => {
    it('writes a USDZ in metres, whose files are stored and aligned', async () => {
      await save({ ...(await paintedRing({ triangles: 1800, charts: 3, grain: 24 })), name: '3 "ring"' })
      await sandbox.data(meshWords('convert in.glb --for ar --height 30cm --out out.usdz'))
      const zip = await readFile(path('out.usdz'))
      const files = unzipSync(zip)
      expect(Object.keys(files)).to.deep.equal(['model.usda', 'textures/0.jpg'])
      for (const bytes of Object.values(files)) expect(zip.indexOf(bytes) % 64).to.equal(0)
      const layer = Buffer.from(files['model.usda']).toString()
      for (const words of ['metersPerUnit = 1', 'upAxis = "Y"', 'def Mesh "_3__ring__0"', '@textures/0.jpg@'])
        expect(layer).to.contain(words)
      const [, bottom, , , top] = /extent = (.*)/
        .exec(layer)[1]
        .match(/[-\d.]+/g)
        .map(Number)
      expectClose([bottom, top], [0, 0.3], 0.003)
    })

    it('reads its own USDZ as it was written, and refuses any other', async () => {
      await save({ ...(await paintedRing({ triangles: 1800, charts: 3, grain: 24 })), name: 'ring' })
      for (const out of ['out.usdz', 'out.glb'])
        await sandbox.data(meshWords(`convert in.glb --height 30cm --out ${out}`))
      const [[read], [wanted]] = await Promise.all(
        ['out.usdz', 'out.glb'].map(async (name) => (await readMesh(path(name))).parts),
      )
      expect(read.indices).to.deep.equal(wanted.indices)
      for (const name of ['positions', 'uvs']) expectClose([...read[name]], [...wanted[name]], 1e-4)
      expect(read.material.baseColor).to.deep.equal(wanted.material.baseColor)
      const [own, other] = [read, wanted].map(({ material }) => material.textures.baseColor.image.bytes)
      expect(Buffer.compare(own, other)).to.equal(0)
      expect(await sandbox.data(meshWords('inspect out.usdz'))).to.include({ format: 'usdz', unit: 'meter' })

      const zip = await readFile(path('out.usdz'))
      await sandbox.write('cut.usdz', zip.subarray(0, zip.length / 2))
      await sandbox.write('other.usdz', zipSync({ 'model.usda': Buffer.from('#usda 1.0\n') }, { level: 0 }))
      expect((await failureOf(readMesh(path('cut.usdz')))).details.reason).to.equal('malformed')
      expect((await failureOf(readMesh(path('other.usdz')))).hint).to.contain('as a GLB')
    })

    it('asks for a real size', async () => {
      await save(ring({ triangles: 200 }))
      for (const height of [undefined, 80]) {
        const request = { file: path('in.glb'), out: path('out.usdz'), format: 'usdz', for: 'ar', height }
        expect((await failureOf(convertMesh(bareContext(), request))).hint).to.contain('--height')
      }
    })
  })

  it('refuses what cannot be done, and writes nothing', async () => {
    await save(
      textured(
        ring({ triangles: 200 }),
        (
          await sharp({ create: { width: 600, height: 600, channels: 3, background: 'red' } })
            .png()
            .toBuffer()
        ).subarray(0, 200),
      ),
    )
    for (const [out, changes, words] of [
      ['out.stl', { maxSize: 5000 }, 'GLB and USDZ'],
      ['out.obj', { collider: true }, 'beside a GLB'],
      ['out.3mf', { lods: 2 }, 'not for 3MF'],
      ['out.stl', { printable: true, lods: 2 }, 'printable'],
      ['out.glb', { for: 'web' }, 'texture cannot be decoded'],
    ]) {
      expect((await failureOf(sandbox.convert('in.glb', out, changes))).message).to.contain(words)
      expect(await failureOf(readMesh(path(out)))).to.be.an('error')
    }
  })
})

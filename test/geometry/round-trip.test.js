import { spawnSync } from 'node:child_process'
import { readdir, readFile, rm } from 'node:fs/promises'
import { join } from 'node:path'

import { NodeIO } from '@gltf-transform/core'
import { expect } from 'chai'
import fc from 'fast-check'
import sharp from 'sharp'

import { toLinear } from '../../dist/core/geometry/color.js'
import { READ_AND_WRITTEN } from '../../dist/core/geometry/formats.js'
import { readMesh } from '../../dist/core/geometry/read.js'
import { unitNormals } from '../../dist/core/geometry/shape/normals.js'
import { writeMesh } from '../../dist/core/geometry/write.js'
import { Chunk } from '../../dist/core/geometry/writing/chunk.js'
import { itWith } from '../support/needs.js'
import { picture } from '../support/probe.js'
import { createSandbox, testData } from '../support/sandbox.js'
import { cube, ring, textured } from '../support/shapes.js'
import { describeMesh, expectClose, expectValidGlb } from './support.js'

async function through(folder, mesh, format) {
  const out = join(folder, `a mesh.${format}`)
  await writeMesh(mesh, out, { format, replace: true })
  if (format === 'glb') await expectValidGlb(out)
  return readMesh(out)
}

/** An attribute's numbers, corner by corner, which no reordering of vertices changes. */
const byCorner = ({ parts }, name, width) =>
  parts.flatMap((part) =>
    [...part.indices].flatMap((at) => [...part[name].subarray(at * width, (at + 1) * width)]),
  )

const finite = fc.float({ noNaN: true, noDefaultInfinity: true })
const anyPart = fc.integer({ min: 3, max: 12 }).chain((vertices) => {
  const floats = (width, item) =>
    fc
      .array(item, { minLength: vertices * width, maxLength: vertices * width })
      .map((values) => Float32Array.from(values))
  const triangle = fc.tuple(...Array(3).fill(fc.nat(vertices - 1)))
  return fc.record(
    {
      name: fc.string({ unit: 'binary' }),
      positions: floats(
        3,
        fc.oneof(
          finite,
          fc.integer({ min: -1e6, max: 1e6 }).map((value) => value / 997),
        ),
      ),
      indices: fc.array(triangle, { minLength: 1 }).map((triangles) => Uint32Array.from(triangles.flat())),
      normals: floats(3, finite),
      uvs: floats(2, fc.float({ min: -2, max: 2, noNaN: true })),
      colors: floats(4, fc.float({ min: 0, max: 1, noNaN: true })),
    },
    { requiredKeys: ['positions', 'indices'] },
  )
})

function painted() {
  const part = ring({ triangles: 200, charts: 2 })
  const colors = Float32Array.from({ length: part.uvs.length * 2 }, (_, at) =>
    at % 4 === 3 ? 1 : toLinear((at % 256) / 255),
  )
  return { parts: [textured({ ...part, colors, normals: unitNormals(part) }, picture(1))] }
}

describe('converting there and back', () => {
  it('keeps every corner of any mesh, and so its triangles, area and bounds', async () => {
    const { cwd } = await createSandbox()
    // 3MF cannot hold a triangle with two equal corners.
    const exact = READ_AND_WRITTEN.filter((format) => format !== '3mf')
    const formats = fc.array(fc.constantFrom(...exact), { minLength: 1, maxLength: 3 })
    const property = fc.asyncProperty(
      fc.array(anyPart, { minLength: 1, maxLength: 3 }),
      formats,
      async (parts, chain) => {
        const original = await through(cwd, { parts }, 'glb')
        let mesh = original
        for (const format of chain) mesh = await through(cwd, mesh, format)
        expectClose(byCorner(mesh, 'positions', 3), byCorner({ parts }, 'positions', 3), 0)
        const [before, after] = [original, mesh].map(describeMesh)
        expect(after.triangles).to.equal(before.triangles)
        expect(after.surfaceArea).to.be.closeTo(before.surfaceArea, before.surfaceArea * 1e-6)
        expectClose(after.bounds.size, before.bounds.size, 0)
      },
    )
    await fc.assert(property, { seed: 4, numRuns: 60 })
  })

  it('writes any float as text that reads back the same', () => {
    const chunk = new Chunk()
    const everyday = fc
      .integer({ min: 0x33000000, max: 0x4e000000 })
      .map((bits) => new Float32Array(Int32Array.of(bits).buffer)[0])
    const property = fc.property(fc.oneof(finite, everyday), (value) => {
      chunk.decimal(value)
      return Math.fround(Number(chunk.take().toString())) === value
    })
    fc.assert(property, { seed: 2, numRuns: 20_000 })
  })

  for (const format of ['glb', 'obj', 'ply']) {
    it(`keeps normals, UVs and vertex colours in ${format}`, async () => {
      const { cwd } = await createSandbox()
      const source = painted()
      if (format === 'ply') delete source.parts[0].material
      const mesh = await through(cwd, source, format)
      for (const [name, width] of [
        ['normals', 3],
        ['uvs', 2],
        ['colors', 4],
      ]) {
        expectClose(byCorner(mesh, name, width), byCorner(painted(), name, width))
      }
      const image = mesh.parts[0].material?.textures.baseColor.image
      expect(image?.bytes).to.deep.equal(format === 'ply' ? undefined : picture(1))
    })
  }

  it('keeps a WebP texture in a GLB, and gives an OBJ a PNG of it', async () => {
    const { cwd } = await createSandbox()
    const mesh = painted()
    mesh.parts[0].material.textures.baseColor.image = {
      bytes: await sharp(picture(1)).webp().toBuffer(),
      mimeType: 'image/webp',
    }
    const typeIn = async (format) =>
      (await through(cwd, mesh, format)).parts[0].material.textures.baseColor.image.mimeType
    expect([await typeIn('glb'), await typeIn('obj')]).to.deep.equal(['image/webp', 'image/png'])
  })

  it("writes nothing if a file that an OBJ needs beside it is someone else's", async () => {
    const { cwd, write } = await createSandbox()
    await write('a.mtl', 'mine')
    const error = await writeMesh(painted(), join(cwd, 'a.obj'), { format: 'obj', replace: false }).catch(
      (thrown) => thrown,
    )
    expect(error.details).to.include({ reason: 'output_exists', path: join(cwd, 'a.mtl') })
    expect(await readdir(cwd)).to.deep.equal(['a.mtl'])
  })

  it('finishes an OBJ whose companions were written before, but not over one that was changed', async () => {
    const { cwd, write } = await createSandbox()
    const out = join(cwd, 'a.obj')
    const save = () => writeMesh(painted(), out, { format: 'obj', replace: false })
    const first = await save()
    const [texture, library] = [first.companions[0], first.companions.at(-1)]
    await Promise.all([rm(out), rm(library)])
    expect(await save()).to.deep.equal(first)

    await rm(out)
    await write(texture, (await readFile(texture)).reverse())
    expect((await save().catch((thrown) => thrown)).details).to.include({
      reason: 'output_exists',
      path: texture,
    })
  })

  it('writes a GLB that another library reads, past 65,535 vertices too', async () => {
    const { cwd } = await createSandbox()
    const large = ring({ triangles: 131_000 })
    await through(cwd, { parts: [large, textured(cube(), picture(1))] }, 'glb')
    const meshes = (await new NodeIO().read(join(cwd, 'a mesh.glb'))).getRoot().listMeshes()
    const [first, second] = meshes.map((mesh) => mesh.listPrimitives()[0].getIndices().getArray())
    expect(first.every((index, at) => index === large.indices[at])).to.equal(true)
    expect([first.length, second.length]).to.deep.equal([large.indices.length, 36])
  })

  itWith('assimp')('writes each format so that assimp reads it', async () => {
    const { cwd } = await createSandbox()
    for (const format of READ_AND_WRITTEN) {
      await through(cwd, { parts: [...painted().parts, cube()] }, format)
      const { stdout } = spawnSync('assimp', ['info', join(cwd, `a mesh.${format}`)], { encoding: 'utf8' })
      expect(stdout, format).to.match(/^Faces:\s+212$/m)
    }
  })
})

describe('meshes from other programs', () => {
  itWith('data')('measure as trimesh measures them, before and after each conversion', async () => {
    const folder = testData('meshes')
    const { cwd } = await createSandbox()
    for (const [name, expected] of Object.entries(
      JSON.parse(await readFile(join(folder, 'expected.json'))),
    )) {
      const mesh = await readMesh(join(folder, name)).catch((error) => error)
      if (expected.triangles === 0) {
        expect(mesh.message).to.include(`${name} has no triangles`)
        continue
      }
      for (const format of [undefined, ...READ_AND_WRITTEN]) {
        const { triangles, surfaceArea, bounds } = describeMesh(
          format ? await through(cwd, mesh, format) : mesh,
        )
        expect(triangles, name).to.equal(expected.triangles)
        expect(surfaceArea, name).to.be.closeTo(expected.surfaceArea, expected.surfaceArea * 0.001)
        expectClose(bounds.size, expected.size, Math.max(...expected.size) * 1e-5)
      }
    }
  })
})

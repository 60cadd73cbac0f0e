import { join } from 'node:path'

import { expect } from 'chai'
import { MeshoptEncoder } from 'meshoptimizer/encoder'

import { writeMesh } from '../../dist/core/geometry/write.js'
import { picture } from '../support/probe.js'
import { cube } from '../support/shapes.js'
import {
  cubeGlb,
  cubeGltf,
  describeMesh,
  expectClose,
  expectValidGlb,
  meshSandbox,
  signedVolume,
} from './support.js'

describe('reading glTF', () => {
  it('applies nested transforms and instances, and leaves out what the scene does not show', async () => {
    const { measure } = await meshSandbox()
    const glb = cubeGlb(({ json }) => {
      json.nodes = [
        { children: [1, 2], rotation: [0, 0, Math.SQRT1_2, Math.SQRT1_2], translation: [10, 0, 0] },
        { mesh: 0, scale: [2, 1, 1] },
        { mesh: 0, matrix: [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 5, 1] },
        { mesh: 0, translation: [99, 99, 99] },
      ]
    })
    const { bounds, ...facts } = await measure('a.glb', glb)
    expect(facts).to.include({ triangles: 24, components: 2, watertight: true })
    expectClose([...bounds.min, ...bounds.max, facts.volume], [9, 0, 0, 10, 2, 6, 3])
  })

  it('keeps the faces and normals of a mirrored node pointing outwards', async () => {
    const { read } = await meshSandbox()
    const glb = cubeGlb(({ json, primitive, addAccessor }) => {
      primitive.attributes.NORMAL = addAccessor(
        cube().positions.map((value) => value - 0.5),
        3,
      )
      json.nodes[0].scale = [-2, 1, 1]
    })
    const mesh = await read('a.glb', glb)
    const [x, y, z] = mesh.parts[0].normals
    expect(signedVolume(mesh)).to.be.closeTo(2, 1e-6)
    expectClose([x / Math.abs(y), Math.sign(y), Math.sign(z)], [0.5, -1, -1])
  })

  it('applies GPU instancing', async () => {
    const { measure } = await meshSandbox()
    const glb = cubeGlb(({ json, addAccessor }) => {
      const TRANSLATION = addAccessor(Float32Array.of(0, 0, 0, 2, 0, 0, 4, 0, 0), 3)
      json.nodes[0] = {
        mesh: 0,
        scale: [2, 1, 1],
        extensions: { EXT_mesh_gpu_instancing: { attributes: { TRANSLATION } } },
      }
    })
    const { triangles, bounds } = await measure('a.glb', glb)
    expect([triangles, bounds.size]).to.deep.equal([36, [10, 1, 1]])
  })

  it('reads strips and fans with one winding', async () => {
    const { read } = await meshSandbox()
    for (const [mode, corners] of [
      [5, [4, 5, 7, 6]],
      [6, [4, 5, 6, 7]],
    ]) {
      const glb = cubeGlb(({ primitive, addAccessor }) =>
        Object.assign(primitive, { mode, indices: addAccessor(Uint8Array.from(corners), 1) }),
      )
      expect(signedVolume(await read('a.glb', glb))).to.be.closeTo(1 / 3, 1e-6)
    }
  })

  it('reads quantized, interleaved and sparse positions', async () => {
    const { measure } = await meshSandbox()
    const glb = cubeGlb(({ json, addView }) => {
      const padded = Int16Array.from({ length: 32 }, (_, at) =>
        at % 4 === 3 ? 0 : cube().positions[at - (at >> 2)] * 32767,
      )
      const sparse = {
        count: 1,
        indices: { bufferView: addView(Uint8Array.of(0)), componentType: 5121 },
        values: { bufferView: addView(Int16Array.of(-32768, 0, 0)) },
      }
      Object.assign(json.accessors[0], {
        bufferView: addView(padded, { byteStride: 8 }),
        componentType: 5122,
        normalized: true,
        sparse,
      })
    })
    expect((await measure('a.glb', glb)).bounds).to.deep.include({ min: [-1, 0, 0], max: [1, 1, 1] })
  })

  it('decodes meshopt compression', async () => {
    const { measure } = await meshSandbox()
    await MeshoptEncoder.ready
    const glb = cubeGlb(({ json, addView }) => {
      const packed = MeshoptEncoder.encodeGltfBuffer(
        new Uint8Array(cube().positions.buffer),
        8,
        12,
        'ATTRIBUTES',
      )
      const compression = {
        ...json.bufferViews[addView(packed)],
        count: 8,
        byteStride: 12,
        mode: 'ATTRIBUTES',
      }
      json.bufferViews[0] = {
        buffer: 1,
        byteLength: 96,
        extensions: { EXT_meshopt_compression: compression },
      }
      Object.assign(json, { buffers: [{ byteLength: 96 }], extensionsRequired: ['EXT_meshopt_compression'] })
    })
    expect(await measure('a.glb', glb)).to.include({ triangles: 12, surfaceArea: 6 })
  })

  it('reads embedded data, and data in a file below it', async () => {
    const { measure, write } = await meshSandbox()
    const gltf = cubeGltf()
    await write('data/my cube.bin', gltf.binary())
    expect(await measure('a.gltf', `\uFEFF${gltf.embedded()}`)).to.include({ surfaceArea: 6 })
    expect(await measure('b.GLTF', gltf.separate('data/my%20cube.bin'))).to.include({ surfaceArea: 6 })
  })

  it('carries a material into a valid GLB, mending bad numbers and saying what it drops', async () => {
    const { read, cwd, warnings } = await meshSandbox()
    const glb = cubeGlb(({ json, primitive, addView, addAccessor }) => {
      primitive.material = 0
      Object.assign(primitive.attributes, {
        NORMAL: addAccessor(new Float32Array(24), 3),
        TEXCOORD_1: addAccessor(new Float32Array(16).fill(0.5).fill(NaN, 14), 2),
        COLOR_0: addAccessor(new Float32Array(24).fill(1.5), 3),
      })
      const extensions = { KHR_texture_transform: { offset: [0.25, 0], scale: [1, 2] } }
      json.materials = [
        {
          pbrMetallicRoughness: {
            baseColorTexture: { index: 0, texCoord: 1, extensions },
            roughnessFactor: 7,
          },
          occlusionTexture: { index: 0 },
          extensions: { KHR_materials_unlit: {} },
        },
      ]
      Object.assign(json, {
        textures: [{ source: 0 }],
        images: [{ bufferView: addView(picture(1)) }],
        animations: [{}],
      })
    })
    const mesh = await read('a.glb', glb)
    expectClose(mesh.parts[0].uvs.subarray(0, 2), [0.75, 1])
    expect(describeMesh(mesh)).to.include({ materials: 1, textures: 1 })
    expect(mesh.parts[0].material.extensions).to.deep.equal({ KHR_materials_unlit: {} })
    expect(warnings.map(({ code }) => code)).to.deep.equal(['MATERIAL_SKIPPED', 'ANIMATION_IGNORED'])
    await writeMesh(mesh, join(cwd, 'b.glb'), { format: 'glb' })
    await expectValidGlb(join(cwd, 'b.glb'))
  })
})

import { once } from 'node:events'
import { symlink, truncate } from 'node:fs/promises'
import { createServer } from 'node:http'
import { join } from 'node:path'

import { expect } from 'chai'
import fc from 'fast-check'

import { readMesh } from '../../dist/core/geometry/read.js'
import { plyChunks } from '../../dist/core/geometry/writing/ply.js'
import { stlChunks } from '../../dist/core/geometry/writing/stl.js'
import { afterTest } from '../support/cleanup.js'
import { has, itWith } from '../support/needs.js'
import { picture } from '../support/probe.js'
import { cube } from '../support/shapes.js'
import { cubeGlb, cubeGltf, meshSandbox, TETRAHEDRON } from './support.js'

const { obj, stl, ply } = TETRAHEDRON
const encode = (chunks, part = cube()) =>
  Buffer.concat(Array.from(chunks({ parts: [part] }), (chunk) => Buffer.from(chunk)))
const withNaN = { ...cube(), positions: cube().positions.with(4, NaN) }
const withStrayIndex = { ...cube(), indices: cube().indices.with(4, 8) }
const hugeStl = Buffer.concat([Buffer.alloc(80), Buffer.from(Uint32Array.of(30_000_001).buffer)])

/** Each node shows the next twice. */
const doubling =
  (levels, leaf) =>
  ({ json }) => {
    json.nodes = [...Array.from({ length: levels }, (_, at) => ({ children: [at + 1, at + 1] })), leaf]
  }

// prettier-ignore
const CASES = [
  ['empty_file', 'a.glb', '', /empty/],
  ['truncated', 'a.glb', cubeGlb().subarray(0, -10), /cut short/],
  ['truncated', 'a.gltf', cubeGltf().embedded().slice(0, -30), /cut short/],
  ['truncated', 'a.stl', encode(stlChunks).subarray(0, -60), /holds 10 of its 12 triangles/],
  ['truncated', 'a.stl', stl.slice(0, stl.lastIndexOf('facet normal')), /endsolid/],
  ['truncated', 'a.ply', encode(plyChunks).subarray(0, -3), /cut short/],
  ['truncated', 'a.ply', ply.slice(0, -8), /cut short/],
  ['truncated', 'a.obj', obj.slice(0, -3), /line 8/],
  ['wrong_extension', 'a.stl', cubeGlb(), /content is GLB/],
  ['wrong_extension', 'a.glb', obj, /content is OBJ/],
  ['wrong_extension', 'a.glb', cubeGltf().embedded(), /content is glTF/],
  ['wrong_extension', 'a.obj', encode(stlChunks), /content is STL/],
  ['wrong_extension', 'a.gltf', ply, /content is PLY/],
  ['unsupported_extension', 'a.fbx', obj, /\.glb, \.obj/],
  ['not_a_mesh', 'a.glb', picture(1), /PNG/],
  ['not_a_mesh', 'a.obj', '<!DOCTYPE html><p>Sign in', /web page/],
  ['not_a_mesh', 'a.stl', 'Not found', /not an STL/],
  ['truncated', 'a.stl', Buffer.alloc(500, 1).fill(200, 9), /not an STL/],
  ['non_finite_position', 'a.glb', cubeGltf(withNaN).glb(), /NaN/],
  ['non_finite_position', 'a.stl', encode(stlChunks, withNaN), /NaN/],
  ['non_finite_position', 'a.ply', ply.replace('0 0 4', '0 0 inf'), /infinite/],
  ['non_finite_position', 'a.obj', obj.replace('0 0 4', '0 0 -nan'), /NaN/],
  ['non_finite_position', 'a.glb', cubeGlb(({ json }) => (json.nodes[0].scale = [1e39, 1, 1])), /infinite/],
  ['index_out_of_range', 'a.glb', cubeGltf(withStrayIndex).glb(), /vertex 8, but there are only 8/],
  ['index_out_of_range', 'a.ply', encode(plyChunks, withStrayIndex), /vertex 8/],
  ['index_out_of_range', 'a.obj', `${obj}f 1 2 5`, /vertex 5/],
  ['index_out_of_range', 'a.obj', `${obj}f 0 1 2`, /vertex 0/],
  ['index_out_of_range', 'a.obj', `${obj}f -5 1 2`, /vertex -5/],
  ['malformed', 'a.obj', obj.replace('2 0 0', '2,5 0 0'), /line 2.*not a comma/],
  ['malformed', 'a.glb', cubeGlb(({ json }) => (json.nodes[0].children = [0])), /loop/],
  ['malformed', 'a.glb', cubeGlb(({ json }) => (json.nodes[0].mesh = 3)), /meshes\[3\]/],
  ['malformed', 'a.glb', cubeGlb(({ json }) => (json.accessors[0].count = 9_000_000)), /past the end/],
  ['malformed', 'a.glb', cubeGlb(({ json }) => delete json.accessors[0].bufferView), /positions have no data/],
  ['point_cloud', 'a.glb', cubeGlb(({ primitive }) => (primitive.mode = 0)), /no triangles.*8 points/],
  ['point_cloud', 'a.obj', 'v 0 0 0\nv 1 1 1', /no triangles.*2 points/],
  ['point_cloud', 'a.ply', ply.replace('face 4', 'face 0'), /no triangles.*4 points/],
  ['no_triangles', 'a.stl', 'solid a\nendsolid a', /no triangles/],
  ['no_triangles', 'a.glb', cubeGlb(({ json }) => (json.nodes = [{}])), /no triangles/],
  ['unsupported_compression', 'a.glb', cubeGlb(({ json }) => (json.extensionsRequired = ['ACME_compression'])), /ACME_compression/],
  ['unsupported_feature', 'a.glb', cubeGlb(({ json }) => (json.extensionsRequired = ['ACME_voxels'])), /ACME_voxels/],
  ['missing_companion', 'a.gltf', cubeGltf().separate('gone.bin'), /gone\.bin/],
  ['too_many_triangles', 'a.ply', ply.replace('face 4', 'face 30000001'), /30 million/],
  ['too_many_triangles', 'a.glb', cubeGlb(({ json }) => (json.accessors[1].count = 90_000_003)), /30 million/],
  ['too_many_triangles', 'a.glb', cubeGlb(doubling(2000, { mesh: 0 })), /30 million/],
  ['too_many_triangles', 'a.glb', cubeGlb(({ json }) => {
    json.accessors.push({ componentType: 5126, type: 'VEC3', count: 3_000_000 })
    json.nodes[0].extensions = { EXT_mesh_gpu_instancing: { attributes: { TRANSLATION: 2 } } }
  }), /30 million/],
  ['too_large', 'a.glb', cubeGlb((gltf) => {
    doubling(60, {})(gltf)
    gltf.json.nodes[0].mesh = 0
  }), /nodes and instances/],
]

describe('bad meshes', () => {
  for (const [reason, name, content, message] of CASES) {
    it(`refuses ${name} as ${reason}: ${message.source}`, async () => {
      const error = await (await meshSandbox()).refusal(name, content)
      expect([error.code, error.details?.reason], error.message).to.deep.equal(['VALIDATION_ERROR', reason])
      expect(error.message).to.include(name).and.match(message)
    })
  }

  itWith('posix files')(
    'refuses a file over 2 GB, and an STL over 30 million triangles, unread',
    async () => {
      const { write, json } = await meshSandbox()
      await truncate(await write('a.glb', cubeGlb()), 2 ** 31 + 1)
      await truncate(await write('a.stl', hugeStl), 84 + 30_000_001 * 50)
      for (const [name, limit] of [
        ['a.glb', 'limit of 2 GB'],
        ['a.stl', 'limit of 30 million triangles'],
      ]) {
        const { code, error } = await json(['mesh', 'inspect', name])
        expect(code).to.equal(7)
        expect(error.message).to.include(limit)
      }
    },
  )

  it('counts the triangles of a large OBJ before it reads a face', async () => {
    const { refusal } = await meshSandbox()
    const faces = Buffer.alloc(2002 * 30_100, `f${' 0'.repeat(1000)}\n`)
    expect((await refusal('a.obj', faces)).details.reason).to.equal('too_many_triangles')
  })

  it('counts the triangles of a large PLY before it reads a face', async () => {
    const { refusal } = await meshSandbox()
    const header = `ply\nformat binary_little_endian 1.0\nelement vertex 1\nproperty uchar x\nelement face 120000\nproperty list uchar uchar vertex_index\nend_header\n0`
    // Each face has 255 corners, all out of range.
    const content = Buffer.concat([Buffer.from(header), Buffer.alloc(120_000 * 256, 255)])
    expect((await refusal('a.ply', content)).details.reason).to.equal('too_many_triangles')
  })

  it('answers any damage with a mesh or a refusal, never a crash', async () => {
    const { read } = await meshSandbox()
    const files = [
      ['a.glb', cubeGlb()],
      ['a.ply', encode(plyChunks)],
      ['a.stl', encode(stlChunks)],
      ['a.obj', obj],
      ['a.stl', stl],
      ['a.ply', ply],
    ]
    const byte = fc.oneof(fc.nat(255), fc.integer({ min: 45, max: 57 }))
    const damage = fc.array(fc.tuple(fc.nat(), byte), { minLength: 1, maxLength: 3 })
    const property = fc.asyncProperty(fc.constantFrom(...files), damage, async ([name, content], changes) => {
      const bytes = Buffer.from(content)
      for (const [at, value] of changes) bytes[at % bytes.length] = value
      await read(name, bytes).catch((error) => expect(error.code, error.stack).to.equal('VALIDATION_ERROR'))
    })
    await fc.assert(property, { seed: 1, numRuns: 200 })
  })
})

describe("a mesh's references", () => {
  async function waysOut({ cwd, write }, name, content) {
    const server = createServer((_request, response) => response.end(content)).listen(0, '127.0.0.1')
    await once(server, 'listening')
    afterTest(() => server.close())
    const path = await write(name, content)
    await write('model/keep', '')
    const ways = [
      `../${name}`,
      `..\\${name}`,
      `sub/../../${name}`,
      path,
      `file://${path}`,
      `http://127.0.0.1:${server.address().port}/${name}`,
    ]
    if (!has('links')) return ways
    await symlink(path, join(cwd, 'model', 'link'))
    await symlink(cwd, join(cwd, 'model', 'up'))
    return [...ways, 'link', `up/${name}`]
  }

  it("never reach a glTF's data outside its folder", async () => {
    const sandbox = await meshSandbox()
    const gltf = cubeGltf()
    for (const uri of [...(await waysOut(sandbox, 'a.bin', gltf.binary())), '%2e%2e%2fa.bin']) {
      expect((await sandbox.refusal('model/a.gltf', gltf.separate(uri))).details.reason, uri).to.equal(
        'outside_folder',
      )
    }
  })

  it("never reach an OBJ's texture outside its folder", async () => {
    const sandbox = await meshSandbox()
    const file = await sandbox.write('model/a.obj', `mtllib a.mtl\nusemtl m\n${obj}`)
    for (const reference of await waysOut(sandbox, 'a.png', picture(1))) {
      await sandbox.write('model/a.mtl', `newmtl m\nmap_Kd ${reference}`)
      const warnings = []
      const { parts } = await readMesh(file, { warn: ({ message }) => warnings.push(message) })
      expect(parts[0].material.textures, reference).to.deep.equal({})
      expect(warnings.join(), reference).to.include('outside its folder')
    }
  })

  it("never reach an OBJ's library outside its folder", async () => {
    const sandbox = await meshSandbox()
    for (const reference of await waysOut(sandbox, 'a.mtl', 'newmtl m\nKd 1 0 0')) {
      const { materials } = await sandbox.measure('model/a.obj', `mtllib ${reference}\nusemtl m\n${obj}`)
      expect(materials, reference).to.equal(0)
    }
  })
})

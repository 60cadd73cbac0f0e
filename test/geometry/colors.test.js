import { readFile } from 'node:fs/promises'

import { expect } from 'chai'
import sharp from 'sharp'

import { cubeGlb, expectClose, meshSandbox, TETRAHEDRON } from './support.js'

const TRIMESH = 'https://github.com/mikedh/trimesh'

async function jsonOf({ out }) {
  const bytes = await readFile(out)
  return JSON.parse(bytes.toString('utf8', 20, 20 + bytes.readUInt32LE(12)))
}

const pbrOf = async (converted) => (await jsonOf(converted)).materials[0].pbrMetallicRoughness
const redAndBlue = () =>
  sharp(Buffer.from([255, 0, 0, 0, 0, 255]), { raw: { width: 2, height: 1, channels: 3 } })
    .png()
    .toBuffer()

/** A cube whose texture is red on the side of -X and blue on that of +X, with UVs on the very edges. */
async function texturedCube(generator, pbr) {
  const png = await redAndBlue()
  return cubeGlb(({ json, primitive, addView, addAccessor, binary }) => {
    const xs = Array.from({ length: 8 }, (_, vertex) => binary().readFloatLE(vertex * 12))
    const uvs = Float32Array.from(xs.flatMap((x) => [x === Math.min(...xs) ? 0 : 1, 0.5]))
    Object.assign(primitive, { material: 0 }).attributes.TEXCOORD_0 = addAccessor(uvs, 2)
    Object.assign(json, {
      asset: { version: '2.0', generator },
      images: [{ bufferView: addView(png), mimeType: 'image/png' }],
      textures: [{ source: 0 }],
      materials: [{ pbrMetallicRoughness: { baseColorTexture: { index: 0 }, ...pbr } }],
    })
  })
}

describe('colours', () => {
  it("makes an OBJ's sRGB vertex colours linear in a GLB, on a matte material", async () => {
    const { write, convert } = await meshSandbox()
    await write('a.obj', TETRAHEDRON.obj.replace(/^v .*/gm, '$& 0.784314 0.470588 0.156863'))
    const result = await convert('a.obj', 'a.glb')
    expectClose(
      result.mesh.parts[0].colors.subarray(0, 3).map((value) => value * 255),
      [147, 48, 5],
      0.5,
    )
    expect((await pbrOf(result)).metallicFactor).to.equal(0)
  })

  for (const [generator, linear] of [
    [TRIMESH, 0.21586],
    ['Blender', 128 / 255],
  ]) {
    it(`reads COLOR_0 as ${generator} means it, once`, async () => {
      const { write, convert } = await meshSandbox()
      await write(
        '0.glb',
        cubeGlb(({ json, primitive, addAccessor }) => {
          json.asset.generator = generator
          primitive.attributes.COLOR_0 = addAccessor(new Uint8Array(32).fill(128), 4, { normalized: true })
        }),
      )
      for (const [from, to] of [
        ['0.glb', '1.glb'],
        ['1.glb', '2.glb'],
        ['0.glb', '1.ply'],
      ]) {
        const { mesh } = await convert(from, to)
        expectClose(mesh.parts[0].colors.subarray(0, 4), [linear, linear, linear, 128 / 255], 0.002)
      }
    })
  }

  it('leaves the linear colours of a GLB that trimesh only passed on', async () => {
    const { write, convert } = await meshSandbox()
    await write(
      'a.glb',
      cubeGlb(({ json, primitive, addAccessor }) => {
        Object.assign(json, { asset: { version: '2.0', generator: TRIMESH }, materials: [{}] })
        Object.assign(primitive, { material: 0 }).attributes.COLOR_0 = addAccessor(
          new Uint8Array(32).fill(51),
          4,
          { normalized: true },
        )
      }),
    )
    for (const to of ['b.glb', 'b.obj'])
      expect((await convert('a.glb', to)).mesh.parts[0].colors[0]).to.be.closeTo(0.2, 1e-5)
  })

  for (const format of ['ply', '3mf']) {
    it(`carries a texture into ${format} as vertex colours, with nothing from across its edge`, async () => {
      const { write, convert } = await meshSandbox()
      await write('a.glb', await texturedCube())
      const { mesh, facts } = await convert('a.glb', `a.${format}`)
      const [{ positions, colors, uvs }] = mesh.parts
      expect(uvs).to.equal(undefined)
      for (let vertex = 0; vertex < positions.length / 3; vertex++) {
        const isLeft = positions[vertex * 3] === facts.bounds.min[0]
        expectClose(colors.subarray(vertex * 4, vertex * 4 + 3), isLeft ? [1, 0, 0] : [0, 0, 1])
      }
    })
  }

  it("takes trimesh's default grey off a texture, and leaves another program's", async () => {
    const { write, convert } = await meshSandbox()
    const baseColorFactor = [0.4, 0.4, 0.4, 1]
    for (const [generator, factor] of [
      [TRIMESH, 1],
      ['Blender', 0.4],
    ]) {
      await write('a.glb', await texturedCube(generator, { baseColorFactor }))
      for (const to of ['b.glb', 'b.obj'])
        expect((await convert('a.glb', to)).mesh.parts[0].material.baseColor[0], to).to.be.closeTo(
          factor,
          1e-5,
        )
    }
  })

  it('gives each face of a PLY the texture that it names', async () => {
    const { write, convert } = await meshSandbox()
    for (const background of ['red', 'blue'])
      await write(
        `${background}.png`,
        await sharp({ create: { width: 2, height: 2, channels: 3, background } })
          .png()
          .toBuffer(),
      )
    const ply = TETRAHEDRON.ply
      .replace('element vertex', 'comment TextureFile red.png\ncomment TextureFile blue.png\n$&')
      .replace('end_header', 'property list uchar float texcoord\nproperty int texnumber\n$&')
      .replace(/^3 (\d) \d \d$/gm, '$& 6 0 0 1 0 0 1 $1')
    await write('a.ply', ply)
    await convert('a.ply', 'b.glb')
    const [{ indices, colors }] = (await convert('b.glb', 'c.ply')).mesh.parts
    const isBlue = [0, 1, 2, 3].map((face) => colors[indices[face * 3] * 4 + 2])
    expect(isBlue).to.deep.equal([0, 0, 0, 1])
  })

  it("tiles an OBJ's texture as its material says", async () => {
    const { write, read } = await meshSandbox()
    await write('a.png', await redAndBlue())
    await write('a.mtl', 'newmtl a\nmap_Kd -s 4 2 1 -o 0.5 -0.25 0 a.png\n')
    const { parts } = await read(
      'a.obj',
      'mtllib a.mtl\nusemtl a\nv 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0.5 0.5\nf 1/1 2/1 3/1',
    )
    expectClose(parts[0].uvs.subarray(0, 2), [2.5, 0.25])
  })

  it('gives a GLB without a material a matte one', async () => {
    const { write, convert } = await meshSandbox()
    await write('a.glb', cubeGlb())
    expect((await pbrOf(await convert('a.glb', 'b.glb'))).metallicFactor).to.equal(0)
  })

  it('keeps metal that was meant apart from metal by omission, which a purpose makes matte', async () => {
    const { write, convert } = await meshSandbox()
    for (const [metallicFactor, forPurpose] of [
      [1, 1],
      [undefined, 0],
    ]) {
      await write('a.glb', await texturedCube('Blender', { metallicFactor }))
      expect((await pbrOf(await convert('a.glb', 'b.glb'))).metallicFactor).to.equal(metallicFactor)
      expect((await pbrOf(await convert('b.glb', 'c.glb', { for: 'print' }))).metallicFactor).to.equal(
        forPurpose,
      )
    }
  })
})

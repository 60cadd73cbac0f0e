import { expect } from 'chai'

import { picture } from '../support/probe.js'
import { expectClose, meshSandbox, signedVolume, TETRAHEDRON } from './support.js'

const SAVED_AS = {
  plain: (text) => text,
  'a BOM': (text) => `\uFEFF${text}`,
  CRLF: (text) => text.replaceAll('\n', '\r\n'),
  CR: (text) => text.replaceAll('\n', '\r'),
  tabs: (text) => text.replaceAll(' ', '\t'),
  'stray blanks': (text) => text.replaceAll('\n', ' \n\n  '),
  'no last line end': (text) => text.trimEnd(),
  capitals: (text) => text.toUpperCase(),
  'UTF-16LE': (text) => Buffer.from(`\uFEFF${text}`, 'utf16le'),
  'UTF-16BE': (text) => Buffer.from(`\uFEFF${text}`, 'utf16le').swap16(),
  exponents: (text) => text.replaceAll('0 0 4', '-0.0 +0 0.4E+01'),
}

describe('text mesh formats', () => {
  for (const [format, text] of Object.entries(TETRAHEDRON)) {
    it(`reads ${format} however it was saved`, async () => {
      const { measure } = await meshSandbox()
      for (const [name, save] of Object.entries(SAVED_AS)) {
        const { triangles, volume, bounds } = await measure(`a.${format.toUpperCase()}`, save(text))
        expect([triangles, volume, bounds.size], name).to.deep.equal([4, 4, [2, 3, 4]])
      }
    })
  }

  it('reads OBJ comments, negative indices, continued lines and every corner form', async () => {
    const { measure } = await meshSandbox()
    const obj =
      'v 0 0 0 1\nv 2 0 0 # x\nv 0 3 0\nv 0 0 4\nvt 0\nvn 0 0 1\nl 1 2\nf -4 -2 -3\nf 1/1 2/1 \\\r\n 4/1\nf 1//1 4//1 3//1\nf 2/1/1 3/1/1 4/1/1#end'
    expect(await measure('a.obj', obj)).to.include({ triangles: 4, volume: 4 })
  })

  it('reads numbers that straddle its buffer', async () => {
    const { read } = await meshSandbox()
    const vertices = Array.from({ length: 60_000 }, (_, at) => [at + 0.125, -at - 1, at / 1024])
    const lines = vertices.map(
      (vertex, at) => `v ${vertex.join(' ')}\r\n${at % 3 === 2 ? 'f -3 -2 -1\r\n' : ''}`,
    )
    for (const encoding of ['utf8', 'utf16le']) {
      const { parts } = await read('a.obj', Buffer.from(`\ufeff${lines.join('')}`, encoding))
      expect(
        Buffer.from(parts[0].positions.buffer).equals(Buffer.from(Float32Array.from(vertices.flat()).buffer)),
      ).to.equal(true)
    }
  })

  it('cuts a concave polygon inside its outline, whichever corner comes first', async () => {
    const { measure } = await meshSandbox()
    const corners = ['0 0', '3 0', '3 3', '2 3', '2 1', '1 1', '1 3', '0 3'].map(
      (xz) => `v ${xz.replace(' ', ' 5 ')}\n`,
    )
    for (const first of corners.keys()) {
      const obj = `${corners.join('')}f ${corners.map((_, at) => ((first + at) % 8) + 1).join(' ')}`
      expect(await measure('u.obj', obj)).to.include({ triangles: 6, surfaceArea: 7 })
    }
  })

  it("reads an OBJ's materials, and finds a texture by its name alone", async () => {
    const { read, write, warnings } = await meshSandbox()
    await write('Old Wood.PNG', picture(1))
    await write(
      'my set.mtl',
      '\uFEFFnewmtl red\r\n\tKd 1 0 0\r\nd 0.5\r\nnewmtl wood\r\nmap_Kd -s 1 1 1 C:\\art\\old wood.png',
    )
    const { parts } = await read(
      'a.obj',
      'mtllib my set.mtl\nv 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0.25 0.25\nusemtl red\nf 1 2 3\nusemtl wood\nf 1/1 3/1 2/1',
    )
    expect(parts[0].material).to.deep.include({ baseColor: [1, 0, 0, 0.5], alphaMode: 'BLEND' })
    expect(parts[1].material.textures.baseColor.image.bytes).to.deep.equal(picture(1))
    expectClose(parts[1].uvs.subarray(0, 2), [0.25, 0.75])
    expect(warnings).to.deep.equal([])
  })

  it('reads big-endian PLY with doubles, face colours and elements of its own', async () => {
    const { read } = await meshSandbox()
    const header =
      'ply\r\nformat binary_big_endian 1.0\r\nelement note 1\r\nproperty list uchar short text\r\nelement vertex 3\r\nproperty double x\r\nproperty double y\r\nproperty double z\r\nelement face 1\r\nproperty list uchar ushort vertex_index\r\nproperty uchar red\r\nproperty uchar green\r\nproperty uchar blue\r\nend_header\r\n'
    const vertices = Buffer.from(Float64Array.of(1, 0, 0, 0, 2, 0, 0, 0, 3).buffer).swap64()
    const face = Buffer.of(3, 0, 0, 0, 1, 0, 2, 255, 51, 0)
    const mesh = await read(
      'a.ply',
      Buffer.concat([Buffer.from(header), Buffer.of(1, 10, 10), vertices, face]),
    )
    expect(signedVolume(mesh)).to.equal(1)
    expectClose(mesh.parts[0].colors.subarray(8), [1, 0.033105, 0, 1])
  })

  it('knows a binary STL whose header begins with "solid", or looks like UTF-16', async () => {
    const { measure } = await meshSandbox()
    const body = Buffer.from([
      1,
      0,
      0,
      0,
      ...Buffer.from(Float32Array.of(0, 0, 1, 0, 0, 0, 2, 0, 0, 0, 1, 0).buffer),
      0,
      0,
    ])
    for (const header of [
      Buffer.from('solid part'.padEnd(80)),
      Buffer.from('part'.padEnd(40), 'utf16le'),
      Buffer.alloc(80),
    ]) {
      expect(await measure('a.stl', Buffer.concat([header, body]))).to.include({
        triangles: 1,
        surfaceArea: 1,
      })
      expect(await measure('a.stl', Buffer.concat([header, body, Buffer.alloc(2)]))).to.include({
        triangles: 1,
      })
    }
  })
})

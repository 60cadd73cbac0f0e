import { toSrgb } from '../color.js'
import { AXES, countTriangles, countVertices, type Mesh, type Part } from '../mesh.js'
import { unitNormals } from '../shape/normals.js'
import { signature } from '../signature.js'
import { Chunk } from './chunk.js'

/** PLY has no materials, so a plain material's colour goes to the vertices. */
function tintOf({ material }: Part): readonly number[] {
  return material?.baseColor ?? [1, 1, 1, 1]
}

function layoutOf({ parts }: Mesh) {
  return {
    hasNormals: parts.every(({ normals }) => normals),
    hasUvs: parts.some(({ uvs }) => uvs),
    hasColors: parts.some((part) => part.colors ?? tintOf(part).some((value) => value < 1)),
  }
}

function header(mesh: Mesh, { hasNormals, hasUvs, hasColors }: ReturnType<typeof layoutOf>): string {
  const floats = [...(hasNormals ? ['nx', 'ny', 'nz'] : []), ...(hasUvs ? ['s', 't'] : [])]
  return [
    'ply',
    'format binary_little_endian 1.0',
    `comment Made by ${signature(mesh, 'ply')}`,
    `element vertex ${countVertices(mesh)}`,
    ...AXES.map((name) => `property ${mesh.offset ? 'double' : 'float'} ${name}`),
    ...floats.map((name) => `property float ${name}`),
    ...(hasColors ? ['red', 'green', 'blue', 'alpha'] : []).map((name) => `property uchar ${name}`),
    `element face ${countTriangles(mesh)}`,
    'property list uchar int vertex_indices',
    'end_header\n',
  ].join('\n')
}

export function* plyChunks(mesh: Mesh): Iterable<Uint8Array> {
  const { offset } = mesh
  const layout = layoutOf(mesh)
  const chunk = new Chunk()
  chunk.ascii(header(mesh, layout))

  for (const part of mesh.parts) {
    const { positions, uvs, colors } = part
    const normals = layout.hasNormals ? unitNormals(part) : undefined
    const tint = tintOf(part)
    for (let vertex = 0; vertex < positions.length / 3; vertex++) {
      for (let axis = 0; axis < 3; axis++) {
        if (offset) chunk.float64(positions[vertex * 3 + axis]! + offset[axis]!)
        else chunk.float32(positions[vertex * 3 + axis]!)
      }
      for (let axis = 0; normals && axis < 3; axis++) chunk.float32(normals[vertex * 3 + axis]!)
      if (layout.hasUvs) {
        chunk.float32(uvs?.[vertex * 2] ?? 0)
        chunk.float32(1 - (uvs?.[vertex * 2 + 1] ?? 0))
      }
      for (let channel = 0; layout.hasColors && channel < 4; channel++) {
        const value = colors?.[vertex * 4 + channel] ?? tint[channel]!
        chunk.uint8(Math.round((channel < 3 ? toSrgb(value) : value) * 255))
      }
      if (chunk.isFull) yield chunk.take()
    }
  }

  let firstVertex = 0
  for (const { positions, indices } of mesh.parts) {
    for (let corner = 0; corner < indices.length; corner++) {
      if (corner % 3 === 0) chunk.uint8(3)
      chunk.uint32(firstVertex + indices[corner]!)
      if (chunk.isFull) yield chunk.take()
    }
    firstVertex += positions.length / 3
  }
  yield chunk.take()
}

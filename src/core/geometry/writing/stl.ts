import { countTriangles, type Mesh, type Part } from '../mesh.js'
import { faceNormal } from '../shape/normals.js'
import { signature } from '../signature.js'
import { STL_HEADER_BYTES, STL_TRIANGLE_BYTES } from '../sniff.js'

const BATCH_TRIANGLES = 10_000

/** Gives the number of bytes that the triangles took. */
function fill(view: DataView, part: Part): number {
  const { positions, indices } = part
  const normal = new Float64Array(3)
  let at = 0
  for (let first = 0; first < indices.length; first += 3, at += STL_TRIANGLE_BYTES) {
    const scale = 1 / (faceNormal(part, first, normal) || 1)
    const a = indices[first]! * 3
    const b = indices[first + 1]! * 3
    const c = indices[first + 2]! * 3
    for (let axis = 0; axis < 3; axis++) {
      view.setFloat32(at + axis * 4, normal[axis]! * scale, true)
      view.setFloat32(at + axis * 4 + 12, positions[a + axis]!, true)
      view.setFloat32(at + axis * 4 + 24, positions[b + axis]!, true)
      view.setFloat32(at + axis * 4 + 36, positions[c + axis]!, true)
    }
  }
  return at
}

/** Each piece must be written out before the next is asked for, since the memory is used again. */
export function* stlChunks(mesh: Mesh): Iterable<Uint8Array> {
  const header = Buffer.from(`Binary STL from ${signature(mesh, 'stl')}`.padEnd(STL_HEADER_BYTES))
  header.writeUInt32LE(countTriangles(mesh), STL_HEADER_BYTES - 4)
  yield header
  const view = new DataView(new ArrayBuffer(BATCH_TRIANGLES * STL_TRIANGLE_BYTES))
  for (const { positions, indices } of mesh.parts) {
    for (let first = 0; first < indices.length; first += BATCH_TRIANGLES * 3) {
      const batch = { positions, indices: indices.subarray(first, first + BATCH_TRIANGLES * 3) }
      yield new Uint8Array(view.buffer, 0, fill(view, batch))
    }
  }
}

import { countTriangles, type Mesh } from '../mesh.js'
import { faceNormal } from '../shape/normals.js'
import { signature } from '../signature.js'
import { Chunk } from './chunk.js'

export function* stlChunks(mesh: Mesh): Iterable<Uint8Array> {
  const chunk = new Chunk()
  const normal = new Float64Array(3)
  chunk.ascii(`Binary STL from ${signature(mesh, 'stl')}`.padEnd(80))
  chunk.uint32(countTriangles(mesh))
  for (const part of mesh.parts) {
    const { positions, indices } = part
    for (let first = 0; first < indices.length; first += 3) {
      const length = faceNormal(part, first, normal) || 1
      for (let axis = 0; axis < 3; axis++) chunk.float32(normal[axis]! / length)
      for (let corner = first; corner < first + 3; corner++) {
        for (let axis = 0; axis < 3; axis++) chunk.float32(positions[indices[corner]! * 3 + axis]!)
      }
      chunk.ascii('\0\0')
      if (chunk.isFull) yield chunk.take()
    }
  }
  yield chunk.take()
}

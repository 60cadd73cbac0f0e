import type { Part } from '../mesh.js'
import { boundsOf } from '../shape/bounds.js'
import { unitNormals } from '../shape/normals.js'
import type { Dome } from './dome.js'

const NORMAL_SMOOTHING_ROUNDS = 2

/** Joins the dome to its mirror image. They share the rim's vertices, so the solid has no seam at all. */
function closeDome({ points, triangles }: Dome, thickness: number): Part {
  const all = [...points]
  const mirrored = points.map(([x, y, z], point) => (z === 0 ? point : all.push([x, y, -z]) - 1))
  const positions = new Float32Array(all.length * 3)
  all.forEach(([x, y, z], point) => positions.set([x, -y, z * thickness], point * 3))
  const indices = new Uint32Array(triangles.length * 6)
  triangles.forEach(([a, b, c], at) =>
    indices.set([a, b, c, mirrored[a]!, mirrored[c]!, mirrored[b]!], at * 6),
  )
  return { positions, indices }
}

/** Averages each normal with those around it, which hides the uneven triangles along the rim. */
function smoothNormals(part: Part): Float32Array {
  const { indices } = part
  let normals = unitNormals(part)
  for (let round = 0; round < NORMAL_SMOOTHING_ROUNDS; round++) {
    const sums = normals.slice()
    for (let corner = 0; corner < indices.length; corner++) {
      const next = indices[corner % 3 === 2 ? corner - 2 : corner + 1]!
      for (let axis = 0; axis < 3; axis++) sums[indices[corner]! * 3 + axis]! += normals[next * 3 + axis]!
    }
    normals = unitNormals({ ...part, normals: sums })
  }
  return normals
}

/** The closed solid, 1 unit tall and centred on the origin. `picture` is the texture's size in cells. */
export function buildSolid(dome: Dome, thickness: number, picture: { width: number; height: number }): Part {
  const part = closeDome(dome, thickness)
  const uvs = new Float32Array((part.positions.length / 3) * 2)
  for (let vertex = 0; vertex < uvs.length / 2; vertex++) {
    uvs[vertex * 2] = part.positions[vertex * 3]! / picture.width
    uvs[vertex * 2 + 1] = -part.positions[vertex * 3 + 1]! / picture.height
  }
  const { min, size } = boundsOf({ parts: [part] })
  const positions = part.positions.map((value, at) => (value - min[at % 3]! - size[at % 3]! / 2) / size[1])
  return { positions, indices: part.indices, normals: smoothNormals(part), uvs }
}

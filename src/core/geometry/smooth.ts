import type { Mesh } from './mesh.js'
import { joinParts } from './shape/join.js'
import { groupEqualPositions } from './shape/merge-positions.js'
import { unitNormals } from './shape/normals.js'
import { findRimVertices } from './shape/topology.js'
import { gather, lookUp } from './shape/vertices.js'

/** Moves each vertex to the mean of itself and its neighbours. An open edge stays, or the hole would grow. */
function relax(positions: Float32Array, indices: Uint32Array, isBorder: Uint8Array): Float32Array {
  // Each neighbour is met in two triangles, so a vertex counts itself twice.
  const sums = Float64Array.from(positions, (value) => value * 2)
  const weights = new Uint32Array(positions.length / 3).fill(2)
  for (let corner = 0; corner < indices.length; corner++) {
    const first = corner - (corner % 3)
    const vertex = indices[corner]!
    const [next, previous] = [indices[first + ((corner + 1) % 3)]!, indices[first + ((corner + 2) % 3)]!]
    weights[vertex]! += 2
    for (let axis = 0; axis < 3; axis++)
      sums[vertex * 3 + axis]! += positions[next * 3 + axis]! + positions[previous * 3 + axis]!
  }
  return positions.map((value, at) => (isBorder[(at / 3) | 0] ? value : sums[at]! / weights[(at / 3) | 0]!))
}

/** Laplacian smoothing, as Modly's, that keeps materials and textures. Vertices at one place move as one, so no seam opens. */
export function smoothSurface(mesh: Mesh, passes: number): Mesh {
  const joined = joinParts(mesh)
  const { groupOf, firstOf } = groupEqualPositions(joined.positions)
  const indices = lookUp(groupOf, joined.indices)
  let positions = gather(joined.positions, 3, firstOf)
  const isBorder = findRimVertices({ positions, indices })
  for (let pass = 0; pass < passes; pass++) positions = relax(positions, indices, isBorder)
  const normals = unitNormals({ positions, indices })

  let start = 0
  const parts = mesh.parts.map((part) => {
    const groups = groupOf.subarray(start, (start += part.positions.length / 3))
    return { ...part, positions: gather(positions, 3, groups), normals: gather(normals, 3, groups) }
  })
  return { ...mesh, parts }
}

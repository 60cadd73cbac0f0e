import { bucket, bucketBy } from '../shape/buckets.js'
import { creasedNormals } from '../shape/normals.js'
import { gather, lookUp, pickVertices, sequence, weld } from '../shape/vertices.js'
import type { Mesh, Part } from '../mesh.js'
import type { Surface } from './surface.js'

/** Splits a simplified `shape`, whose corners show the given wedges, back into the parts of `source`. */
export function rebuildParts(source: Mesh, surface: Surface, shape: Part, wedges: Uint32Array): Mesh {
  const normals = source.parts.some((part) => part.normals) ? creasedNormals(shape) : undefined
  const cornersByPart = bucketBy(lookUp(surface.partOf, wedges), source.parts.length)
  const parts = source.parts.flatMap((part, index) => {
    const corners = bucket(cornersByPart, index)
    if (corners.length === 0) return []
    const { indices, uvs, colors } = pickVertices(
      surface.wedges,
      lookUp(wedges, corners),
      sequence(corners.length),
    )
    return weld({
      ...part,
      indices,
      positions: gather(shape.positions, 3, lookUp(shape.indices, corners)),
      normals: part.normals && normals && gather(normals, 3, corners),
      uvs: part.uvs && uvs,
      colors: part.colors && colors,
    })
  })
  return { parts }
}

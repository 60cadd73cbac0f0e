import { bucket, bucketBy } from '../shape/buckets.js'
import { faceNormal } from '../shape/normals.js'
import { gather, lookUp, pickVertices, sequence, weld } from '../shape/vertices.js'
import type { Mesh, Part } from '../mesh.js'
import type { Surface } from './surface.js'

/** Faces that meet at more than 60 degrees keep a sharp edge between them. */
const CREASE_COSINE = 0.5
/** The search for creases is quadratic in the faces at a vertex. */
const MOST_FACES_TO_COMPARE = 256

/** A normal for each corner: the mean, by area, of the faces at its vertex that lie on its side of any crease. */
function creasedNormals(shape: Part): Float32Array {
  const { indices, positions } = shape
  const faces = new Float64Array(indices.length)
  const areas = new Float64Array(indices.length / 3)
  const normal = new Float64Array(3)
  for (let first = 0; first < indices.length; first += 3) {
    areas[first / 3] = faceNormal(shape, first, normal)
    faces.set(normal, first)
  }

  const { starts, items } = bucketBy(indices, positions.length / 3)
  const normals = new Float32Array(indices.length * 3)
  for (let corner = 0; corner < indices.length; corner++) {
    const own = corner - (corner % 3)
    const start = starts[indices[corner]!]!
    const end = starts[indices[corner]! + 1]!
    const isCrowded = end - start > MOST_FACES_TO_COMPARE
    normal.fill(0)
    for (let at = start; at < (isCrowded ? start + 1 : end); at++) {
      const other = isCrowded ? own : items[at]! - (items[at]! % 3)
      const dot =
        faces[own]! * faces[other]! +
        faces[own + 1]! * faces[other + 1]! +
        faces[own + 2]! * faces[other + 2]!
      if (dot < CREASE_COSINE * areas[own / 3]! * areas[other / 3]!) continue
      for (let axis = 0; axis < 3; axis++) normal[axis]! += faces[other + axis]!
    }
    const length = Math.sqrt(normal[0]! ** 2 + normal[1]! ** 2 + normal[2]! ** 2) || 1
    for (let axis = 0; axis < 3; axis++) normals[corner * 3 + axis] = normal[axis]! / length
  }
  return normals
}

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

import type { Part } from '../mesh.js'
import { bucketBy } from './buckets.js'

/** Writes to `normal` the normal of the triangle that begins at `corner`. Its length, twice the area, is returned. */
export function faceNormal({ positions, indices }: Part, corner: number, normal: Float64Array): number {
  const a = indices[corner]! * 3
  const b = indices[corner + 1]! * 3
  const c = indices[corner + 2]! * 3
  const ux = positions[b]! - positions[a]!
  const uy = positions[b + 1]! - positions[a + 1]!
  const uz = positions[b + 2]! - positions[a + 2]!
  const vx = positions[c]! - positions[a]!
  const vy = positions[c + 1]! - positions[a + 1]!
  const vz = positions[c + 2]! - positions[a + 2]!
  const x = (normal[0] = uy * vz - uz * vy)
  const y = (normal[1] = uz * vx - ux * vz)
  const z = (normal[2] = ux * vy - uy * vx)
  return Math.sqrt(x * x + y * y + z * z)
}

function sumFaceNormals(part: Part): Float64Array {
  const sums = new Float64Array(part.positions.length)
  const normal = new Float64Array(3)
  for (let corner = 0; corner < part.indices.length; corner++) {
    if (corner % 3 === 0) faceNormal(part, corner, normal)
    for (let axis = 0; axis < 3; axis++) sums[part.indices[corner]! * 3 + axis]! += normal[axis]!
  }
  return sums
}

function areUnit(normals: Float32Array): boolean {
  for (let at = 0; at < normals.length; at += 3) {
    if (!(Math.abs(normals[at]! ** 2 + normals[at + 1]! ** 2 + normals[at + 2]! ** 2 - 1) < 1e-4))
      return false
  }
  return true
}

function copyAsUnit(from: Float32Array | Float64Array, to: Float32Array, at: number): boolean {
  const length = Math.sqrt(from[at]! ** 2 + from[at + 1]! ** 2 + from[at + 2]! ** 2)
  if (!(length > 0 && length < Infinity)) return false
  for (let axis = 0; axis < 3; axis++) to[at + axis] = from[at + axis]! / length
  return true
}

/** The part's normals at unit length. Any that are missing or unusable come from the faces around the vertex. */
export function unitNormals(part: Part): Float32Array {
  if (part.normals && areUnit(part.normals)) return part.normals
  const normals = new Float32Array(part.positions.length)
  let fromFaces: Float64Array | undefined
  for (let at = 0; at < normals.length; at += 3) {
    if (part.normals && copyAsUnit(part.normals, normals, at)) continue
    if (!copyAsUnit((fromFaces ??= sumFaceNormals(part)), normals, at)) normals[at + 1] = 1
  }
  return normals
}

/** Faces that meet at more than 60 degrees keep a sharp edge between them. */
const CREASE_COSINE = 0.5
/** The search for creases is quadratic in the faces at a vertex. */
const MOST_FACES_TO_COMPARE = 256

/** A normal for each corner: the mean, by area, of the faces at its vertex that lie on its side of any crease. */
export function creasedNormals(shape: Part): Float32Array {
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

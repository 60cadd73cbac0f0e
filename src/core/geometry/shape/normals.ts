import type { Part } from '../mesh.js'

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

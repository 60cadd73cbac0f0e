import { MeshoptTangents } from 'meshoptimizer/tangents'

import type { Mesh, Part } from '../mesh.js'
import { bucketBy } from '../shape/buckets.js'
import { joinParts } from '../shape/join.js'
import { faceNormal, unitNormals } from '../shape/normals.js'
import type { Surface } from './surface.js'

/** Faces that meet at more than this keep a sharp edge between them. */
const CREASE = Math.PI / 3
/** A cosine. A normal that leans further from its new triangle would shade it black. */
const LEAST_AGREEMENT = 0.1

export const normalsReady = MeshoptTangents.ready

/** A normal for each corner, smooth across seams and sharp at creases. */
export function cornerNormals({ indices, positions }: Part): Float32Array {
  const normals = MeshoptTangents.generateNormals(indices, positions, 3, CREASE)
  // A triangle without an area has no direction, and glTF allows no normal without one.
  for (let at = 0; at < normals.length; at += 3)
    if (!(Math.abs(normals[at]!) + Math.abs(normals[at + 1]!) + Math.abs(normals[at + 2]!) > 0.5))
      normals.set([0, 1, 0], at)
  return normals
}

/**
 * Gives each corner of a simplified shape the normal that `source` has at its wedge, or of several the one that
 * suits its triangle. That shades as the source did. `wedges` has the wedge of each corner.
 */
export function inheritNormals(
  shape: Part,
  wedges: Uint32Array,
  source: Mesh,
  surface: Surface,
): Float32Array {
  const own = unitNormals(joinParts(source, ['normals']))
  const { starts, items } = bucketBy(surface.wedgeOfVertex, surface.vertexOf.length)
  const normals = cornerNormals(shape)
  const face = new Float64Array(3)
  for (let corner = 0, length = 0; corner < shape.indices.length; corner++) {
    if (corner % 3 === 0) length = faceNormal(shape, corner, face)
    const wedge = wedges[corner]!
    for (let use = starts[wedge]!, best = LEAST_AGREEMENT * length; use < starts[wedge + 1]!; use++) {
      const at = items[use]! * 3
      const agreement = own[at]! * face[0]! + own[at + 1]! * face[1]! + own[at + 2]! * face[2]!
      if (agreement <= best) continue
      best = agreement
      for (let axis = 0; axis < 3; axis++) normals[corner * 3 + axis] = own[at + axis]!
    }
  }
  return normals
}

import type { Vec2 } from 'manifold-3d'

import type { Part } from '../mesh.js'
import { splitEdges } from '../shape/split-edges.js'
import { filterTriangles } from '../shape/triangles.js'
import { appended, dropUnusedVertices, sequence } from '../shape/vertices.js'
import { findRims } from './holes.js'
import { loadManifold } from './manifold.js'

/** The cut may lie this many millimetres higher than asked. */
export const CUT_LEEWAY = 0.01

/** The level that is furthest from any vertex, since a cut beside one would leave edges too short for a file. */
function clearLevel(positions: Float32Array, floor: number): number {
  const heights = [floor, floor + CUT_LEEWAY]
  for (let at = 2; at < positions.length; at += 3)
    if (positions[at]! > floor && positions[at]! < floor + CUT_LEEWAY) heights.push(positions[at]!)
  heights.sort((a, b) => a - b)
  const gapAfter = (at: number) => (heights[at + 1] ?? 0) - heights[at]!
  let widest = 0
  for (let at = 1; at + 1 < heights.length; at++) if (gapAfter(at) > gapAfter(widest)) widest = at
  return Math.fround(heights[widest]! + gapAfter(widest) / 2)
}

/** What lies above `floor` of a solid, closed by a flat face. It takes a tenth of the time that manifold's cut does. */
export async function cutBelow(solid: Part, floor: number): Promise<Part> {
  const level = clearLevel(solid.positions, floor)
  const heightOf = (vertex: number) => solid.positions[vertex * 3 + 2]! - level
  const { positions, indices } = splitEdges(solid, (low, high) =>
    heightOf(low) * heightOf(high) < 0 ? heightOf(low) / (heightOf(low) - heightOf(high)) : 0,
  )
  const onCut = sequence(positions.length / 3).subarray(solid.positions.length / 3)
  for (const vertex of onCut) positions[vertex * 3 + 2] = level
  const isAbove = (corner: number) => positions[indices[corner]! * 3 + 2]! >= level
  const upper = filterTriangles(
    { positions, indices },
    (triangle) => isAbove(triangle * 3) && isAbove(triangle * 3 + 1) && isAbove(triangle * 3 + 2),
  )

  const rims = findRims(upper)
  // The face looks down, so its outline is counter-clockwise in a mirror.
  const outlines = rims.map((rim) =>
    rim.map((vertex): Vec2 => [positions[vertex * 3]!, -positions[vertex * 3 + 1]!]),
  )
  const corners = rims.flat()
  const face = corners.length > 0 ? (await loadManifold()).triangulate(outlines).flat() : []
  const closed = appended(
    upper.indices,
    face.map((place) => corners[place]!),
  )
  return dropUnusedVertices({ positions, indices: closed })
}

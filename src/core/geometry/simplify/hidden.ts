import type { Part } from '../mesh.js'
import { frameMesh, orient, project } from '../preview/camera.js'
import { clearVisibility, createVisibility, NOTHING, rasterize } from '../preview/rasterize.js'
import { surfaceArea } from '../shape/measure.js'
import { mergePositions } from '../shape/merge-positions.js'
import { findPieces } from '../shape/pieces.js'
import { sampleVisiblePoints } from '../shape/samples.js'
import { isWatertight } from '../shape/topology.js'
import { TriangleTree } from '../shape/triangle-tree.js'
import { filterTriangles } from '../shape/triangles.js'

/*
 * Some generators give a shape a second skin inside the first. It takes half of any budget, and once both are
 * simplified it pokes through, as black patches. Only what a part hides from itself counts, so a room that was
 * modelled inside a house stays.
 */

/** Drawing a part from all round is slow, so a few rays first tell whether this share of it may be hidden. */
const TRIAL = { points: 150, hidden: 0.15 }
const SIDE = 400
const SPIRAL_VIEWS = 40
/** A hidden patch that is joined to the rest is cut out if it has this share of the area. A solid is opened less readily. */
const LEAST_PATCH = { open: 0.03, closed: 0.3 }

const VIEWS = [
  ...[0, 90, 180, 270].map((yaw) => ({ yaw, pitch: 0 })),
  ...[-90, 90].map((pitch) => ({ yaw: 0, pitch })),
  ...Array.from({ length: SPIRAL_VIEWS }, (_, at) => ({
    yaw: at * 137.508,
    pitch: (Math.asin(1 - (2 * at + 1) / SPIRAL_VIEWS) * 180) / Math.PI,
  })),
]

/** 1 for each vertex of a triangle that shows in some view. */
function findSeenVertices(shape: Part): Uint8Array {
  const { positions, indices } = shape
  const isSeen = new Uint8Array(positions.length / 3)
  const screen = new Float32Array(positions.length)
  const visibility = createVisibility(SIDE)
  const { parts, corners } = visibility
  for (const angles of VIEWS) {
    project(positions, frameMesh({ parts: [shape] }, orient(angles)), SIDE, screen)
    clearVisibility(visibility)
    rasterize(screen, indices, 0, visibility)
    for (let at = 0; at < parts.length; at++) {
      if (parts[at] === NOTHING) continue
      const first = corners[at]!
      isSeen[indices[first]!] = isSeen[indices[first + 1]!] = isSeen[indices[first + 2]!] = 1
    }
  }
  return isSeen
}

/** The part's indices without its large hidden surfaces. They are the same array if it has none. */
export function withoutHidden(part: Part): Uint32Array {
  const seen = sampleVisiblePoints(new TriangleTree(part), TRIAL.points).length
  if (seen === 0 || seen > TRIAL.points * (1 - TRIAL.hidden)) return part.indices

  const shape = mergePositions(part)
  const isSeen = findSeenVertices(shape)
  const verticesOf = ({ indices }: Part, triangle: number) => indices.subarray(triangle * 3, triangle * 3 + 3)
  const isKept = new Uint8Array(shape.indices.length / 3)
  const isRim = new Uint8Array(isSeen.length)
  for (let corner = 0; corner < shape.indices.length; corner++)
    isKept[Math.floor(corner / 3)]! |= isSeen[shape.indices[corner]!]!
  for (let corner = 0; corner < shape.indices.length; corner++)
    isRim[shape.indices[corner]!]! |= isKept[Math.floor(corner / 3)]!

  const hidden = filterTriangles(shape, (triangle) => !isKept[triangle])
  const { pieceOf, areas, count } = findPieces(hidden)
  const isJoined = new Uint8Array(count)
  pieceOf.forEach((patch, triangle) => {
    if (verticesOf(hidden, triangle).some((vertex) => isRim[vertex])) isJoined[patch] = 1
  })
  const leastArea = surfaceArea(shape) * (isWatertight(shape) ? LEAST_PATCH.closed : LEAST_PATCH.open)
  for (let triangle = 0, next = 0; triangle < isKept.length; triangle++) {
    if (isKept[triangle]) continue
    const patch = pieceOf[next++]!
    if (isJoined[patch] && areas[patch]! < leastArea) isKept[triangle] = 1
  }
  return filterTriangles(part, (triangle) => isKept[triangle] === 1).indices
}

import type { Part } from '../mesh.js'
import { bucket, bucketBy } from './buckets.js'
import { forEachEdge, nextCorner, previousCorner } from './topology.js'
import { appended } from './vertices.js'

/*
 * Where a shape is thin, collapsing edges can press its two sides together: four triangles then share an edge, or
 * two lie back to back. No hole opens, but the mesh is no longer watertight. This pulls the sides apart again.
 */

/** How far a parted vertex moves towards its own triangles: enough not to be merged again, too little to see. */
const NUDGE = 0.01

export interface Unpinched {
  /** The surface, with new vertices at the end of its positions. */
  shape: Part
  /** For each of its corners, the corner that it was before. */
  kept: Uint32Array
  /** The vertices that became several. */
  parted: number[]
}

/** The vertices of the edges that more than two triangles share. */
export function findPinches(surface: Part): Set<number> {
  const pinches = new Set<number>()
  forEachEdge(surface, (uses, corner) => {
    if (uses > 2) pinches.add(surface.indices[corner]!).add(surface.indices[nextCorner(corner)]!)
  })
  return pinches
}

/** Sorts the corners at one vertex into fans, each of which passes a neighbour at most once. */
function sortIntoFans(indices: Uint32Array, corners: number[]): { corners: number[]; isClosed: boolean }[] {
  const from = (corner: number) => indices[nextCorner(corner)]!
  const to = (corner: number) => indices[previousCorner(corner)]!
  const left = new Set(corners)
  const fans = []
  for (const first of left) {
    const walked: number[] = []
    const passed = [from(first)]
    for (;;) {
      const here = passed.at(-1)!
      const choices = [...left]
      const corner = choices.find((one) => from(one) === here) ?? choices.find((one) => to(one) === here)
      if (corner === undefined) break
      left.delete(corner)
      walked.push(corner)
      const there = from(corner) === here ? to(corner) : from(corner)
      const loopStart = passed.indexOf(there)
      if (loopStart < 0) passed.push(there)
      else {
        passed.length = loopStart + 1
        fans.push({ corners: walked.splice(loopStart), isClosed: true })
      }
    }
    if (walked.length > 0) fans.push({ corners: walked, isClosed: false })
  }
  return fans
}

/** Gives each closed fan at a pinched vertex a vertex of its own, and drops triangles that lie back to back. */
export function unpinch(surface: Part, pinches: Iterable<number>, nudge = NUDGE): Unpinched {
  const indices = surface.indices.slice()
  const vertices = surface.positions.length / 3
  const cornersAt = bucketBy(indices, vertices)
  const isDropped = new Uint8Array(indices.length / 3)
  const isLive = (corner: number) => isDropped[Math.floor(corner / 3)] === 0
  const added: number[] = []
  const parted: number[] = []
  const coordinate = (vertex: number, axis: number) =>
    surface.positions[vertex * 3 + axis] ?? added[(vertex - vertices) * 3 + axis]!

  for (const vertex of pinches) {
    const fans = sortIntoFans(indices, [...bucket(cornersAt, vertex)].filter(isLive))
    if (fans.filter(({ corners }) => corners.length > 2).length > 1) parted.push(vertex)
    for (const { corners, isClosed } of fans) {
      if (isClosed && corners.length === 2)
        for (const corner of corners) isDropped[Math.floor(corner / 3)] = 1
      else if (isClosed && fans.length > 1) {
        for (let axis = 0; axis < 3; axis++) {
          const sum = corners.reduce((total, at) => total + coordinate(indices[nextCorner(at)]!, axis), 0)
          added.push(coordinate(vertex, axis) * (1 - nudge) + (sum / corners.length) * nudge)
        }
        for (const corner of corners) indices[corner] = vertices + added.length / 3 - 1
      }
    }
  }

  const positions = appended(surface.positions, added)
  const kept = indices.map((_, corner) => corner).filter(isLive)
  return { shape: { positions, indices: kept.map((corner) => indices[corner]!) }, kept, parted }
}

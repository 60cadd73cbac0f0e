import type { Part } from '../mesh.js'
import { accumulate } from './buckets.js'
import { sequence } from './vertices.js'

export const nextCorner = (corner: number) => (corner % 3 === 2 ? corner - 2 : corner + 1)
export const previousCorner = (corner: number) => (corner % 3 === 0 ? corner + 2 : corner - 1)

/** An edge is named by the corners that it leaves from: the first and the last of the `uses` that it has. */
type EdgeVisitor = (uses: number, firstCorner: number, lastCorner: number) => void

/*
 * Each pass below is a function of its own, since Node compiles a function again for each long loop that it meets in it.
 * An edge is filed under its lower end.
 */

function countEdges(indices: Uint32Array, counts: Uint32Array): void {
  for (let first = 0; first < indices.length; first += 3) {
    const a = indices[first]!
    const b = indices[first + 1]!
    const c = indices[first + 2]!
    if (a === b || b === c || c === a) continue
    counts[a < b ? a : b]!++
    counts[b < c ? b : c]!++
    counts[c < a ? c : a]!++
  }
}

/** `ends` has where each vertex's edges end, and is left with where they start. */
function fileEdges(indices: Uint32Array, ends: Uint32Array, corners: Uint32Array, highs: Uint32Array): void {
  for (let first = indices.length - 3; first >= 0; first -= 3) {
    const a = indices[first]!
    const b = indices[first + 1]!
    const c = indices[first + 2]!
    if (a === b || b === c || c === a) continue
    let at = --ends[c < a ? c : a]!
    corners[at] = first + 2
    highs[at] = c < a ? a : c
    at = --ends[b < c ? b : c]!
    corners[at] = first + 1
    highs[at] = b < c ? c : b
    at = --ends[a < b ? a : b]!
    corners[at] = first
    highs[at] = a < b ? b : a
  }
}

function visitEdges(starts: Uint32Array, corners: Uint32Array, highs: Uint32Array, visit: EdgeVisitor): void {
  const uses = new Uint32Array(starts.length)
  const lastCorner = new Uint32Array(starts.length)
  for (let low = 0; low + 1 < starts.length; low++) {
    const end = starts[low + 1]!
    for (let at = starts[low]!; at < end; at++) {
      uses[highs[at]!]!++
      lastCorner[highs[at]!] = corners[at]!
    }
    for (let at = starts[low]!; at < end; at++) {
      const high = highs[at]!
      if (uses[high]! > 0) visit(uses[high]!, corners[at]!, lastCorner[high]!)
      uses[high] = 0
    }
  }
}

/** Visits each edge once. Triangles that use a vertex twice have no area, and are passed over. */
export function forEachEdge({ positions, indices }: Part, visit: EdgeVisitor): void {
  const starts = new Uint32Array(positions.length / 3 + 1)
  const [corners, highs] = [new Uint32Array(indices.length), new Uint32Array(indices.length)]
  countEdges(indices, starts)
  accumulate(starts)
  fileEdges(indices, starts, corners, highs)
  visitEdges(starts, corners, highs, visit)
}

/** 1 for each vertex on an edge that has only one triangle. */
export function findRimVertices(surface: Part): Uint8Array {
  const { positions, indices } = surface
  const isOnRim = new Uint8Array(positions.length / 3)
  forEachEdge(surface, (uses, corner) => {
    if (uses === 1) isOnRim[indices[corner]!] = isOnRim[indices[nextCorner(corner)]!] = 1
  })
  return isOnRim
}

/** Whether every edge joins exactly two triangles. Equal positions must have been merged. */
export function isWatertight(surface: Part): boolean {
  let [edges, faults] = [0, 0]
  forEachEdge(surface, (uses) => (uses === 2 ? edges++ : faults++))
  return edges > 0 && faults === 0
}

/** For each vertex, the lowest-numbered vertex that triangles connect it to. */
export function componentRoots({ positions, indices }: Part): Uint32Array {
  const parents = sequence(positions.length / 3)
  const rootOf = (start: number) => {
    let vertex = start
    while (parents[vertex] !== vertex) vertex = parents[vertex] = parents[parents[vertex]!]!
    return vertex
  }
  for (let corner = 0; corner < indices.length; corner++) {
    if (corner % 3 === 0) continue
    const a = rootOf(indices[corner]!)
    const b = rootOf(indices[corner - 1]!)
    parents[Math.max(a, b)] = Math.min(a, b)
  }
  for (let vertex = 0; vertex < parents.length; vertex++) parents[vertex] = parents[parents[vertex]!]!
  return parents
}

export function countComponents(surface: Part): number {
  const roots = componentRoots(surface)
  const isRoot = new Uint8Array(roots.length)
  let count = 0
  for (let corner = 0; corner < surface.indices.length; corner += 3) {
    const root = roots[surface.indices[corner]!]!
    count += 1 - isRoot[root]!
    isRoot[root] = 1
  }
  return count
}

/** The triangles that touch any of `vertices`. */
export function around({ positions, indices }: Part, vertices: Iterable<number>): Part {
  const isWanted = new Uint8Array(positions.length / 3)
  for (const vertex of vertices) isWanted[vertex] = 1
  const near: number[] = []
  for (let at = 0; at < indices.length; at += 3) {
    if (isWanted[indices[at]!]! | isWanted[indices[at + 1]!]! | isWanted[indices[at + 2]!]!) {
      near.push(indices[at]!, indices[at + 1]!, indices[at + 2]!)
    }
  }
  return { positions, indices: Uint32Array.from(near) }
}

import type { Part } from '../mesh.js'
import { bucketBy } from './buckets.js'
import { dropUnusedVertices, sequence } from './vertices.js'

export const nextCorner = (corner: number) => (corner % 3 === 2 ? corner - 2 : corner + 1)
export const previousCorner = (corner: number) => (corner % 3 === 0 ? corner + 2 : corner - 1)

/** An edge is named by the corners that it leaves from: the first and the last of the `uses` that it has. */
type EdgeVisitor = (uses: number, firstCorner: number, lastCorner: number) => void

/** Visits each edge once. Triangles that use a vertex twice have no area, and are passed over. */
export function forEachEdge({ positions, indices }: Part, visit: EdgeVisitor): void {
  const vertices = positions.length / 3
  const lowEnds = new Uint32Array(indices.length)
  for (let corner = 0; corner < indices.length; corner++) {
    const from = indices[corner]!
    const to = indices[nextCorner(corner)]!
    const other = indices[previousCorner(corner)]!
    lowEnds[corner] = from === to || from === other || to === other ? vertices : Math.min(from, to)
  }
  const { starts, items } = bucketBy(lowEnds, vertices + 1)
  const highEnd = (corner: number) => Math.max(indices[corner]!, indices[nextCorner(corner)]!)

  const uses = new Uint32Array(vertices)
  const lastCorner = new Uint32Array(vertices)
  for (let low = 0; low < vertices; low++) {
    for (let at = starts[low]!; at < starts[low + 1]!; at++) {
      const high = highEnd(items[at]!)
      uses[high]!++
      lastCorner[high] = items[at]!
    }
    for (let at = starts[low]!; at < starts[low + 1]!; at++) {
      const high = highEnd(items[at]!)
      if (uses[high]! > 0) visit(uses[high]!, items[at]!, lastCorner[high]!)
      uses[high] = 0
    }
  }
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
  return componentRoots(dropUnusedVertices(surface)).filter((root, vertex) => root === vertex).length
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

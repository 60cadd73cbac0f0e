import type { Part } from '../mesh.js'
import { sequence } from './vertices.js'

export const nextCorner = (corner: number) => (corner % 3 === 2 ? corner - 2 : corner + 1)
export const previousCorner = (corner: number) => (corner % 3 === 0 ? corner + 2 : corner - 1)

/** An edge is named by the corners that it leaves from: the first and the last of the `uses` that it has. */
type EdgeVisitor = (uses: number, firstCorner: number, lastCorner: number) => void

/** Visits each edge once. Triangles that use a vertex twice have no area, and are passed over. */
export function forEachEdge({ positions, indices }: Part, visit: EdgeVisitor): void {
  const vertices = positions.length / 3
  // Each corner is filed under the lower end of its edge, beside the higher end.
  const starts = new Uint32Array(vertices + 1)
  for (let first = 0; first < indices.length; first += 3) {
    const a = indices[first]!
    const b = indices[first + 1]!
    const c = indices[first + 2]!
    if (a === b || b === c || c === a) continue
    starts[a < b ? a : b]!++
    starts[b < c ? b : c]!++
    starts[c < a ? c : a]!++
  }
  for (let vertex = 1; vertex <= vertices; vertex++) starts[vertex]! += starts[vertex - 1]!
  const filed = new Uint32Array(starts[vertices]! * 2)
  const file = (corner: number, from: number, to: number) => {
    const at = --starts[from < to ? from : to]! * 2
    filed[at] = corner
    filed[at + 1] = from < to ? to : from
  }
  for (let first = indices.length - 3; first >= 0; first -= 3) {
    const a = indices[first]!
    const b = indices[first + 1]!
    const c = indices[first + 2]!
    if (a === b || b === c || c === a) continue
    file(first + 2, c, a)
    file(first + 1, b, c)
    file(first, a, b)
  }

  const uses = new Uint32Array(vertices)
  const lastCorner = new Uint32Array(vertices)
  for (let low = 0; low < vertices; low++) {
    const end = starts[low + 1]! * 2
    for (let at = starts[low]! * 2; at < end; at += 2) {
      uses[filed[at + 1]!]!++
      lastCorner[filed[at + 1]!] = filed[at]!
    }
    for (let at = starts[low]! * 2; at < end; at += 2) {
      const high = filed[at + 1]!
      if (uses[high]! > 0) visit(uses[high]!, filed[at]!, lastCorner[high]!)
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

import type { Part } from '../mesh.js'
import { faceNormal } from './normals.js'
import { forEachEdge } from './topology.js'

/** A *shell* is a set of triangles that are joined by edges which only two of them share. */
export interface Shells {
  count: number
  /** For each triangle. */
  shellOf: Uint32Array
  /** For each triangle, 1 if it is wound as most of its shell is, and -1 if it is flipped. */
  windings: Int8Array
  /** For each shell, 1 if it has an edge that is not shared by just two triangles. */
  isOpen: Uint8Array
  /** How many edges have one triangle, more than two, and two that are wound against each other. */
  edges: { open: number; nonManifold: number; miswound: number }
}

/** Equal positions must have been merged, and triangles that use a vertex twice dropped. */
export function findShells(surface: Part): Shells {
  const { indices } = surface
  const edges = { open: 0, nonManifold: 0, miswound: 0 }
  const across = new Int32Array(indices.length).fill(-1)
  forEachEdge(surface, (uses, first, last) => {
    if (uses === 1) edges.open++
    else if (uses > 2) edges.nonManifold++
    else {
      if (indices[first] === indices[last]) edges.miswound++
      across[first] = last
      across[last] = first
    }
  })

  const windings = new Int8Array(indices.length / 3)
  const shellOf = new Uint32Array(windings.length)
  const isOpen = new Uint8Array(windings.length)
  const queue = new Uint32Array(windings.length)
  let count = 0
  for (let seed = 0; seed < windings.length; seed++) {
    if (windings[seed] !== 0) continue
    let size = 1
    let vote = 0
    queue[0] = seed
    windings[seed] = 1
    for (let at = 0; at < size; at++) {
      const triangle = queue[at]!
      const winding = windings[triangle]!
      shellOf[triangle] = count
      vote += winding
      for (let corner = triangle * 3; corner < triangle * 3 + 3; corner++) {
        const other = across[corner]!
        if (other < 0) isOpen[count] = 1
        const neighbour = (other / 3) | 0
        if (other < 0 || windings[neighbour] !== 0) continue
        // Neighbours that are wound alike run along their shared edge in opposite directions.
        windings[neighbour] = indices[corner] === indices[other] ? -winding : winding
        queue[size++] = neighbour
      }
    }
    for (let at = 0; vote < 0 && at < size; at++) windings[queue[at]!]! *= -1
    count++
  }
  return { count, shellOf, windings, isOpen: isOpen.slice(0, count), edges }
}

/** The sizes of groups of triangles, such as shells. */
export interface GroupSizes {
  areas: Float64Array
  /** Negative for a group that faces inwards. That of an open group is taken about the middle of its box. */
  volumes: Float64Array
  /** For each group, its least and then its greatest x, y and z. */
  boxes: Float32Array
}

export function measureGroups(
  surface: Part,
  groupOf: Uint32Array,
  count: number,
  windings?: Int8Array,
): GroupSizes {
  const { positions, indices } = surface
  const boxes = new Float32Array(count * 6).map((_, at) => (at % 6 < 3 ? Infinity : -Infinity))
  const [areas, volumes, normal] = [new Float64Array(count), new Float64Array(count), new Float64Array(3)]
  const normalSums = new Float64Array(count * 3)
  for (let triangle = 0; triangle < groupOf.length; triangle++) {
    const group = groupOf[triangle]!
    const a = indices[triangle * 3]! * 3
    const b = indices[triangle * 3 + 1]! * 3
    const c = indices[triangle * 3 + 2]! * 3
    const winding = windings ? windings[triangle]! : 1
    areas[group]! += faceNormal(surface, triangle * 3, normal) / 2
    for (let axis = 0, at = group * 6; axis < 3; axis++, at++) {
      const first = positions[a + axis]!
      const least = Math.min(first, positions[b + axis]!, positions[c + axis]!)
      const most = Math.max(first, positions[b + axis]!, positions[c + axis]!)
      if (least < boxes[at]!) boxes[at] = least
      if (most > boxes[at + 3]!) boxes[at + 3] = most
      normalSums[group * 3 + axis]! += winding * normal[axis]!
      volumes[group]! += (winding * normal[axis]! * first) / 6
    }
  }
  for (let at = 0; at < normalSums.length; at++) {
    const group = Math.floor(at / 3)
    const middle = (boxes[at + group * 3]! + boxes[at + group * 3 + 3]!) / 2
    if (normalSums[at] !== 0) volumes[group]! -= (normalSums[at]! * middle) / 6
  }
  return { areas, volumes, boxes }
}

export function measureShells(surface: Part, { shellOf, count, windings }: Shells): GroupSizes {
  return measureGroups(surface, shellOf, count, windings)
}

export function boxDiagonal({ boxes }: GroupSizes, group: number): number {
  return Math.hypot(...[0, 1, 2].map((axis) => boxes[group * 6 + 3 + axis]! - boxes[group * 6 + axis]!))
}

export const total = (values: Float64Array) => values.reduce((sum, value) => sum + value, 0)

/** Whether every edge has just two triangles, which are wound alike. */
export function isSolid(surface: Part): boolean {
  const { indices } = surface
  let sound = 0
  forEachEdge(surface, (uses, first, last) => {
    if (uses === 2 && indices[first] !== indices[last]) sound++
  })
  return sound > 0 && sound * 2 === indices.length
}

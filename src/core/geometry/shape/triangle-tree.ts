import type { Part, Vector } from '../mesh.js'
import { bucketBy } from './buckets.js'
import { nearestShares, rayDistanceTo, squaredDistanceTo } from './triangle-distance.js'
import { lookUp } from './vertices.js'
import { placesOnCurve } from './z-order.js'

const LEAF_TRIANGLES = 6

/** The triangles in the order of their centres along a Z-order curve, and the sorted places on that curve. */
function sortAlongCurve(surface: Part): { order: Uint32Array; codes: Uint32Array } {
  const codes = placesOnCurve(surface, 10)
  const keys = new Uint32Array(codes.length)
  for (let at = 0; at < keys.length; at++) keys[at] = codes[at]! & 0x7fff
  const byLowBits = bucketBy(keys, 0x8000).items
  for (let at = 0; at < keys.length; at++) keys[at] = codes[byLowBits[at]!]! >>> 15
  const order = lookUp(byLowBits, bucketBy(keys, 0x8000).items)
  return { order, codes: lookUp(codes, order) }
}

/** Where a run of sorted codes is parted: at the highest bit in which they differ. */
function middleOf(codes: Uint32Array, start: number, end: number): number {
  if (codes[start] === codes[end - 1]) return (start + end) >>> 1
  const bit = 1 << (31 - Math.clz32(codes[start]! ^ codes[end - 1]!))
  let low = start
  let high = end - 1
  while (high - low > 1) {
    const middle = (low + high) >>> 1
    if (codes[middle]! & bit) high = middle
    else low = middle
  }
  return high
}

/** Nested boxes around triangles. A node's first child is the next node, and its second follows all under the first. */
export class TriangleTree {
  /** Where the triangle begins that `distanceTo` or `firstHit` last found. */
  nearestCorner = 0
  private least = 0
  private nodes = 0
  private readonly order: Uint32Array
  /** For each node, its least and then its greatest x, y and z. */
  private readonly boxes: Float32Array
  /** For each node, where its triangles begin in `order`. */
  private readonly starts: Uint32Array
  /** For each node, the first node that is not under it. */
  private readonly after: Uint32Array

  constructor(readonly surface: Part) {
    const { order, codes } = sortAlongCurve(surface)
    // Room for the worst case costs nothing while it is not written to.
    const room = order.length * 2 + 2
    this.order = order
    this.boxes = new Float32Array(room * 6)
    this.starts = new Uint32Array(room)
    this.after = new Uint32Array(room)
    this.build(codes, 0, order.length)
    this.starts[this.nodes] = order.length
  }

  distanceTo(point: ArrayLike<number>): number {
    const [x, y, z] = [point[0]!, point[1]!, point[2]!]
    // Neighbouring points are often asked for in turn, so the last answer is a good first bound.
    this.least = squaredDistanceTo(this.surface, this.nearestCorner, x, y, z)
    this.search(0, x, y, z)
    return Math.sqrt(this.least)
  }

  /** The point that is nearest to `point` on the triangle that was last found. */
  nearestPoint(point: ArrayLike<number>): Vector {
    const { positions, indices } = this.surface
    squaredDistanceTo(this.surface, this.nearestCorner, point[0]!, point[1]!, point[2]!)
    const nearest: Vector = [0, 0, 0]
    for (let place = 0; place < 3; place++) {
      const share = place === 0 ? 1 - nearestShares[0]! - nearestShares[1]! : nearestShares[place - 1]!
      for (let axis = 0; axis < 3; axis++)
        nearest[axis]! += positions[indices[this.nearestCorner + place]! * 3 + axis]! * share
    }
    return nearest
  }

  /** How far a ray goes to the first triangle, in lengths of `along`. Infinity if it meets none before `farthest`. */
  firstHit(from: ArrayLike<number>, along: ArrayLike<number>, farthest = Infinity): number {
    return this.trace(from, along, farthest, false)
  }

  /** Whether a ray meets any triangle. It is quicker than `firstHit`. */
  isBlocked(from: ArrayLike<number>, along: ArrayLike<number>, farthest = Infinity): boolean {
    return this.trace(from, along, farthest, true) < Infinity
  }

  private trace(from: ArrayLike<number>, along: ArrayLike<number>, farthest: number, isAnyEnough: boolean) {
    const { boxes, starts, after, order, surface, nodes } = this
    const x = from[0]!
    const y = from[1]!
    const z = from[2]!
    const perX = 1 / (along[0] || 1e-30)
    const perY = 1 / (along[1] || 1e-30)
    const perZ = 1 / (along[2] || 1e-30)
    const nearX = perX < 0 ? 3 : 0
    const nearY = perY < 0 ? 4 : 1
    const nearZ = perZ < 0 ? 5 : 2
    let nearest = farthest
    for (let node = 0; node < nodes;) {
      const at = node * 6
      let enters = (boxes[at + nearX]! - x) * perX
      let leaves = (boxes[at + 3 - nearX]! - x) * perX
      const entersY = (boxes[at + nearY]! - y) * perY
      const leavesY = (boxes[at + 5 - nearY]! - y) * perY
      const entersZ = (boxes[at + nearZ]! - z) * perZ
      const leavesZ = (boxes[at + 7 - nearZ]! - z) * perZ
      if (entersY > enters) enters = entersY
      if (entersZ > enters) enters = entersZ
      if (leavesY < leaves) leaves = leavesY
      if (leavesZ < leaves) leaves = leavesZ
      if (enters > leaves * (1 + 1e-9) || leaves < 0 || enters > nearest) {
        node = after[node]!
        continue
      }
      // A node with children begins where its first child does, so only a leaf has triangles here.
      for (let place = starts[node]!, end = starts[++node]!; place < end; place++) {
        const distance = rayDistanceTo(surface, order[place]! * 3, from, along)
        if (distance >= nearest) continue
        if (isAnyEnough) return distance
        nearest = distance
        this.nearestCorner = order[place]! * 3
      }
    }
    return nearest < farthest ? nearest : Infinity
  }

  private build(codes: Uint32Array, start: number, end: number): number {
    const { boxes } = this
    const node = this.nodes++
    this.starts[node] = start
    if (end - start <= LEAF_TRIANGLES) this.fitLeaf(node, start, end)
    else {
      const middle = middleOf(codes, start, end)
      const first = this.build(codes, start, middle) * 6
      const second = this.build(codes, middle, end) * 6
      for (let at = 0; at < 3; at++) {
        boxes[node * 6 + at] = Math.min(boxes[first + at]!, boxes[second + at]!)
        boxes[node * 6 + at + 3] = Math.max(boxes[first + at + 3]!, boxes[second + at + 3]!)
      }
    }
    this.after[node] = this.nodes
    return node
  }

  private fitLeaf(node: number, start: number, end: number): void {
    const { positions, indices } = this.surface
    const { boxes, order } = this
    for (let axis = 0; axis < 3; axis++) {
      let least = Infinity
      let most = -Infinity
      for (let at = start; at < end; at++) {
        for (let corner = order[at]! * 3, last = corner + 2; corner <= last; corner++) {
          const value = positions[indices[corner]! * 3 + axis]!
          if (value < least) least = value
          if (value > most) most = value
        }
      }
      boxes[node * 6 + axis] = least
      boxes[node * 6 + 3 + axis] = most
    }
  }

  private search(node: number, x: number, y: number, z: number): void {
    const first = node + 1
    if (this.after[node] === first) {
      for (let at = this.starts[node]!; at < this.starts[first]!; at++) {
        const distance = squaredDistanceTo(this.surface, this.order[at]! * 3, x, y, z)
        if (distance >= this.least) continue
        this.least = distance
        this.nearestCorner = this.order[at]! * 3
      }
      return
    }
    const second = this.after[first]!
    const toFirst = this.squaredDistanceToBox(first, x, y, z)
    const toSecond = this.squaredDistanceToBox(second, x, y, z)
    if (toFirst <= toSecond && toFirst < this.least) this.search(first, x, y, z)
    if (toSecond < this.least) this.search(second, x, y, z)
    if (toFirst > toSecond && toFirst < this.least) this.search(first, x, y, z)
  }

  private squaredDistanceToBox(node: number, x: number, y: number, z: number): number {
    const { boxes } = this
    const at = node * 6
    const dx = x < boxes[at]! ? boxes[at]! - x : x > boxes[at + 3]! ? x - boxes[at + 3]! : 0
    const dy = y < boxes[at + 1]! ? boxes[at + 1]! - y : y > boxes[at + 4]! ? y - boxes[at + 4]! : 0
    const dz = z < boxes[at + 2]! ? boxes[at + 2]! - z : z > boxes[at + 5]! ? z - boxes[at + 5]! : 0
    return dx * dx + dy * dy + dz * dz
  }
}

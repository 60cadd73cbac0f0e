import type { Part } from '../mesh.js'
import { rayMeets, squaredDistanceTo } from './triangle-distance.js'
import { sequence } from './vertices.js'

const LEAF_TRIANGLES = 6

/** Reorders `order[from..to)` so that no key before `middle` is greater than any from there on. */
function partitionAt(order: Uint32Array, keys: Float32Array, from: number, to: number, middle: number): void {
  for (let low = from, high = to - 1; low < high;) {
    const pivot = keys[order[middle]!]!
    let left = low
    let right = high
    while (left <= right) {
      while (keys[order[left]!]! < pivot) left++
      while (keys[order[right]!]! > pivot) right--
      if (left > right) break
      const swapped = order[left]!
      order[left++] = order[right]!
      order[right--] = swapped
    }
    if (right < middle) low = left
    if (left > middle) high = right
  }
}

/** Nested boxes around triangles. Node `n` has the children `2n` and `2n + 1`, each with half of its triangles. */
export class TriangleTree {
  /** Where the triangle begins that `distanceTo` last found. */
  nearestCorner = 0
  private least = 0
  private readonly order: Uint32Array
  /** For each node, its least and then its greatest x, y and z. */
  private readonly boxes: Float32Array

  constructor(readonly surface: Part) {
    const { positions, indices } = surface
    const triangles = indices.length / 3
    this.order = sequence(triangles)
    this.boxes = new Float32Array(12 * 2 ** Math.ceil(Math.log2(Math.max(triangles / LEAF_TRIANGLES, 1))))
    const centres = [0, 1, 2].map((axis) => {
      const sums = new Float32Array(triangles)
      for (let corner = 0; corner < indices.length; corner++)
        sums[(corner / 3) | 0]! += positions[indices[corner]! * 3 + axis]!
      return sums
    })
    this.build(1, 0, triangles, centres)
  }

  distanceTo(point: ArrayLike<number>): number {
    const [x, y, z] = [point[0]!, point[1]!, point[2]!]
    // Neighbouring points are often asked for in turn, so the last answer is a good first bound.
    this.least = squaredDistanceTo(this.surface, this.nearestCorner, x, y, z)
    this.search(1, 0, this.order.length, x, y, z)
    return Math.sqrt(this.least)
  }

  /** How many triangles a ray meets. It stops counting at `enough`. */
  countHits(from: ArrayLike<number>, along: ArrayLike<number>, enough = Infinity): number {
    let hits = 0
    const visit = (node: number, start: number, end: number) => {
      if (hits >= enough || !this.rayMeetsBox(node, from, along)) return
      if (end - start <= LEAF_TRIANGLES) {
        for (let at = start; at < end; at++)
          if (rayMeets(this.surface, this.order[at]! * 3, from, along)) hits++
        return
      }
      visit(node * 2, start, (start + end) >>> 1)
      visit(node * 2 + 1, (start + end) >>> 1, end)
    }
    visit(1, 0, this.order.length)
    return hits
  }

  private build(node: number, start: number, end: number, centres: Float32Array[]): void {
    const { boxes, order } = this
    if (end - start <= LEAF_TRIANGLES) {
      this.fitLeaf(node, start, end)
      return
    }
    const spreads = centres.map((keys) => {
      let least = Infinity
      let most = -Infinity
      for (let at = start, step = Math.ceil((end - start) / 61); at < end; at += step) {
        least = Math.min(least, keys[order[at]!]!)
        most = Math.max(most, keys[order[at]!]!)
      }
      return most - least
    })
    const middle = (start + end) >>> 1
    partitionAt(order, centres[Math.max(spreads.indexOf(Math.max(...spreads)), 0)]!, start, end, middle)
    this.build(node * 2, start, middle, centres)
    this.build(node * 2 + 1, middle, end, centres)
    for (let at = 0; at < 6; at++) {
      boxes[node * 6 + at] = (at < 3 ? Math.min : Math.max)(
        boxes[node * 12 + at]!,
        boxes[node * 12 + 6 + at]!,
      )
    }
  }

  private fitLeaf(node: number, start: number, end: number): void {
    const { positions, indices } = this.surface
    for (let axis = 0; axis < 3; axis++) {
      let least = Infinity
      let most = -Infinity
      for (let at = start * 3; at < end * 3; at++) {
        const value = positions[indices[this.order[(at / 3) | 0]! * 3 + (at % 3)]! * 3 + axis]!
        least = Math.min(least, value)
        most = Math.max(most, value)
      }
      this.boxes[node * 6 + axis] = least
      this.boxes[node * 6 + 3 + axis] = most
    }
  }

  private search(node: number, start: number, end: number, x: number, y: number, z: number): void {
    if (end - start <= LEAF_TRIANGLES) {
      for (let at = start; at < end; at++) {
        const distance = squaredDistanceTo(this.surface, this.order[at]! * 3, x, y, z)
        if (distance >= this.least) continue
        this.least = distance
        this.nearestCorner = this.order[at]! * 3
      }
      return
    }
    const middle = (start + end) >>> 1
    const toFirst = this.squaredDistanceToBox(node * 2, x, y, z)
    const toSecond = this.squaredDistanceToBox(node * 2 + 1, x, y, z)
    if (toFirst <= toSecond && toFirst < this.least) this.search(node * 2, start, middle, x, y, z)
    if (toSecond < this.least) this.search(node * 2 + 1, middle, end, x, y, z)
    if (toFirst > toSecond && toFirst < this.least) this.search(node * 2, start, middle, x, y, z)
  }

  private squaredDistanceToBox(node: number, x: number, y: number, z: number): number {
    const { boxes } = this
    const at = node * 6
    const dx = Math.max(boxes[at]! - x, 0, x - boxes[at + 3]!)
    const dy = Math.max(boxes[at + 1]! - y, 0, y - boxes[at + 4]!)
    const dz = Math.max(boxes[at + 2]! - z, 0, z - boxes[at + 5]!)
    return dx * dx + dy * dy + dz * dz
  }

  private rayMeetsBox(node: number, from: ArrayLike<number>, along: ArrayLike<number>): boolean {
    let enters = 0
    let leaves = Infinity
    for (let axis = 0; axis < 3; axis++) {
      const low = (this.boxes[node * 6 + axis]! - from[axis]!) / along[axis]!
      const high = (this.boxes[node * 6 + 3 + axis]! - from[axis]!) / along[axis]!
      enters = Math.max(enters, Math.min(low, high))
      leaves = Math.min(leaves, Math.max(low, high))
    }
    return !(enters > leaves)
  }
}

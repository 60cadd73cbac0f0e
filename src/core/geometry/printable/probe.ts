import type { Vector } from '../mesh.js'
import { faceNormal } from '../shape/normals.js'
import { DIRECTIONS } from '../shape/samples.js'
import type { TriangleTree } from '../shape/triangle-tree.js'
import { combine, cross, dot, unit } from '../shape/vectors.js'

/** Starts a ray clear of its own triangle, in millimetres. */
const CLEARANCE = 1e-5
/** Two faces are the sides of one wall if the cosine between their normals is below this. Else they form an edge. */
const OPPOSITE = -0.85

/** In thicknesses of a wall. */
const TIP_LENGTH = 6

/** Sends rays from points of a surface, to learn what lies behind and before them. */
export class Probe {
  /** Of unit length, at the point that was last gone to. */
  readonly normal = new Float64Array(3)
  readonly point = new Float64Array(3)
  private readonly hitNormal = new Float64Array(3)
  private readonly from = new Float64Array(3)
  private readonly along = new Float64Array(3)

  constructor(readonly tree: TriangleTree) {}

  goTo(point: ArrayLike<number>, corner: number): this {
    this.point.set(point)
    this.unitNormal(corner, this.normal)
    return this
  }

  /** How far the solid goes behind the point, if it ends within `limit`. Otherwise Infinity. */
  depth(limit: number): number {
    const distance = this.cast(-1, limit)
    return dot(this.hitNormal, this.normal) < 0 ? distance : Infinity
  }

  /**
   * The thickness here, if this is a wall or strut under `limit`. Otherwise, as beside a sharp edge, Infinity.
   * The solid counts as cut off below `floor`.
   */
  thickness(limit: number, floor = -Infinity): number {
    const { normal, hitNormal, from, along } = this
    if (normal[2]! > -OPPOSITE && this.point[2]! - floor < limit) return Math.max(this.point[2]! - floor, 0)
    const depth = this.depth(limit)
    if (depth === Infinity || dot(normal, hitNormal) < OPPOSITE) return depth
    // Behind an edge the solid widens. In a strut with three sides, the third soon comes.
    const length = Math.sqrt(2 + 2 * dot(normal, hitNormal))
    for (let axis = 0; axis < 3; axis++) {
      from[axis] = this.point[axis]! - (normal[axis]! * depth) / 2
      along[axis] = -(normal[axis]! + hitNormal[axis]!) / length
    }
    if (!this.tree.isBlocked(from, along, (limit * 2) / 3)) return Infinity
    // So it does at the tip of a pyramid, but there the edge ends on one side only.
    const edge = unit(cross([...normal] as Vector, [...hitNormal] as Vector))
    const [ahead, behind] = [1, -1].map((sign) =>
      this.tree.isBlocked(from, combine([sign, edge]), limit * TIP_LENGTH),
    )
    return ahead === behind ? depth : Infinity
  }

  /** Whether the two sides of a wall have passed through each other here, so that it has no inside. */
  isCrossed(limit: number): boolean {
    const facesAnother = this.cast(1, limit) < Infinity && dot(this.hitNormal, this.normal) < OPPOSITE
    return facesAnother && this.depth(Infinity) === Infinity
  }

  /** In how many of `DIRECTIONS` the front (1) or the back (-1) looks out. It stops counting at `enough`. */
  countViews(side: 1 | -1, enough: number): number {
    let views = 0
    for (const direction of DIRECTIONS) {
      if (dot(direction, this.normal) * side <= 0) continue
      for (let axis = 0; axis < 3; axis++) this.from[axis] = this.point[axis]! + direction[axis]! * CLEARANCE
      if (!this.tree.isBlocked(this.from, direction) && ++views >= enough) break
    }
    return views
  }

  private cast(side: 1 | -1, limit: number): number {
    for (let axis = 0; axis < 3; axis++) {
      this.along[axis] = this.normal[axis]! * side
      this.from[axis] = this.point[axis]! + this.along[axis]! * CLEARANCE
    }
    const distance = this.tree.firstHit(this.from, this.along, limit)
    if (distance < Infinity) this.unitNormal(this.tree.nearestCorner, this.hitNormal)
    return distance
  }

  private unitNormal(corner: number, normal: Float64Array): void {
    const length = faceNormal(this.tree.surface, corner, normal) || 1
    for (let axis = 0; axis < 3; axis++) normal[axis]! /= length
  }
}

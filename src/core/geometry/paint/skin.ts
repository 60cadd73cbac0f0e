import type { Part, Vector } from '../mesh.js'
import { boundsOf } from '../shape/bounds.js'
import { dot } from '../shape/vectors.js'

/** Along the mesh's longest side. */
const CELLS = 72
const MARGIN = 3
const NONE = -1
/** Patches whose normals have a lower cosine lie back to back. */
const LEAST_AGREEMENT = -0.6
/** Hair, shirts and belts go round a body, so colour spreads less readily up and down. */
const CLIMB_COST = 2.5
/** Going this much too far makes averaging settle in tens of rounds, not thousands. */
const OVERSHOOT = 1.85

/** For each patch, the patches around it: `others[starts[patch]]` up to `others[starts[patch + 1]]`. */
export interface Links {
  starts: Uint32Array
  others: Uint32Array
  /** For each link, about 1 for a level step and more for one that climbs. */
  costs: Float32Array
  /** The patches as they lie in the grid. Their numbers follow the texture's layout, which must not show in a result. */
  order: number[]
}

/**
 * A surface as small, even patches: its parts in each cell of a grid. Colour spreads over these, and so needs no sound
 * mesh. A cell has one patch for what faces the camera and one for what does not, which keeps a thin sheet's sides apart.
 */
export class Skin {
  /** The side of a cell. */
  readonly cell: number
  readonly centres: Vector[] = []
  /** Of unit length. */
  readonly normals: Vector[] = []
  /** How many points each patch was made of, which goes with its area. */
  readonly areas: number[] = []
  private readonly slots: number[] = []
  private readonly origin: Vector
  /** From one slot to the next along X, Y and Z. */
  private readonly strides: Vector
  private readonly lengths: Vector
  private readonly patchAt: Int32Array

  constructor(
    shape: Part,
    private readonly toward: Vector,
  ) {
    const { min, size } = boundsOf({ parts: [shape] })
    this.cell = (Math.max(...size) || 1) / CELLS
    this.origin = min.map((least) => least - MARGIN * this.cell) as Vector
    this.lengths = size.map((length) => Math.ceil(length / this.cell) + 2 * MARGIN + 1) as Vector
    const [x, y, z] = this.lengths
    this.strides = [2, 2 * x, 2 * x * y]
    this.patchAt = new Int32Array(2 * x * y * z).fill(NONE)
  }

  get count(): number {
    return this.slots.length
  }

  /** Adds a point of the surface, and gives its patch. */
  add(point: Float64Array, normal: Float64Array): number {
    const slot = this.cellOf(point) + this.sideOf(normal)
    if (this.patchAt[slot] === NONE) {
      this.patchAt[slot] = this.slots.push(slot) - 1
      this.centres.push([0, 0, 0])
      this.normals.push([0, 0, 0])
      this.areas.push(0)
    }
    const patch = this.patchAt[slot]!
    const [centre, sum, area] = [this.centres[patch]!, this.normals[patch]!, ++this.areas[patch]!]
    for (let axis = 0; axis < 3; axis++) {
      centre[axis]! += (point[axis]! - centre[axis]!) / area
      sum[axis]! += normal[axis]!
    }
    return patch
  }

  /** Call it once, when all points are in. */
  link(up: Vector): Links {
    const { normals, slots, patchAt } = this
    for (const normal of normals) {
      const length = Math.hypot(...normal) || 1
      for (let axis = 0; axis < 3; axis++) normal[axis]! /= length
    }
    const around = this.stepsWithin(1)
    const starts = new Uint32Array(slots.length + 1)
    const heights = this.centres.map((centre) => dot(centre, up) / this.cell)
    const others: number[] = []
    const costs: number[] = []
    for (const [patch, slot] of slots.entries()) {
      for (const step of around) {
        const other = patchAt[(slot & ~1) + step]!
        if (other === NONE || other === patch) continue
        if (dot(normals[patch]!, normals[other]!) < LEAST_AGREEMENT) continue
        others.push(other)
        costs.push(1 + CLIMB_COST * Math.abs(heights[other]! - heights[patch]!))
      }
      starts[patch + 1] = others.length
    }
    const order = [...slots.keys()].sort((a, b) => slots[a]! - slots[b]!)
    return { starts, others: Uint32Array.from(others), costs: Float32Array.from(costs), order }
  }

  /** The steps from a cell's first slot to every slot within `reach` cells, which is at most 2. */
  stepsWithin(reach: number): Int32Array {
    const range = Array.from({ length: 2 * reach + 1 }, (_, i) => i - reach)
    const [x, y, z] = this.strides
    return Int32Array.from(
      range.flatMap((k) =>
        range.flatMap((j) => range.flatMap((i) => [0, 1].map((side) => i * x + j * y + k * z + side))),
      ),
    )
  }

  /** Visits the patches that `steps` lead to from a point, which may lie anywhere. */
  forEachNear(point: ArrayLike<number>, steps: Int32Array, visit: (patch: number) => void): void {
    const first = this.cellOf(point)
    if (first === NONE) return
    for (let i = 0; i < steps.length; i++) {
      const patch = this.patchAt[first + steps[i]!]!
      if (patch !== NONE) visit(patch)
    }
  }

  /** Writes to `blended` the values at a point of the surface. `values` has a row of four for each patch. */
  blend(values: Float32Array, point: Float64Array, normal: Float64Array, blended: Float64Array): void {
    const { origin, cell, strides, patchAt } = this
    const x = (point[0]! - origin[0]) / cell - 0.5
    const y = (point[1]! - origin[1]) / cell - 0.5
    const z = (point[2]! - origin[2]) / cell - 0.5
    const first = (x | 0) * 2 + (y | 0) * strides[1] + (z | 0) * strides[2] + this.sideOf(normal)
    const across = x - (x | 0)
    const upward = y - (y | 0)
    const deep = z - (z | 0)
    let total = 0
    for (let i = 0; i < 4; i++) blended[i] = 0
    for (let corner = 0; corner < 8; corner++) {
      const slot = first + (corner & 1) * 2 + ((corner >> 1) & 1) * strides[1] + (corner >> 2) * strides[2]
      const isOwnSide = patchAt[slot] !== NONE
      const patch = patchAt[isOwnSide ? slot : slot ^ 1]!
      if (patch === NONE) continue
      const weight =
        (corner & 1 ? across : 1 - across) *
          (corner & 2 ? upward : 1 - upward) *
          (corner & 4 ? deep : 1 - deep) *
          (isOwnSide ? 1 : 0.02) +
        1e-9
      total += weight
      blended[0]! += values[patch * 4]! * weight
      blended[1]! += values[patch * 4 + 1]! * weight
      blended[2]! += values[patch * 4 + 2]! * weight
      blended[3]! += values[patch * 4 + 3]! * weight
    }
    for (let i = 0; i < 4; i++) blended[i]! /= total || 1
  }

  private sideOf(normal: Float64Array): number {
    const { toward } = this
    return normal[0]! * toward[0] + normal[1]! * toward[1] + normal[2]! * toward[2] < 0 ? 1 : 0
  }

  private cellOf(point: ArrayLike<number>): number {
    let slot = 0
    for (let axis = 0; axis < 3; axis++) {
      const place = Math.floor((point[axis]! - this.origin[axis]!) / this.cell)
      if (!(place >= 2 && place < this.lengths[axis]! - 2)) return NONE
      slot += place * this.strides[axis]!
    }
    return slot
  }
}

/** Averages each patch's row of `values` with its neighbours', in place. `held` is how much of its own each keeps. */
export function smooth(
  values: Float32Array,
  { starts, others, costs, order }: Links,
  rounds: number,
  held?: Float32Array,
): void {
  const count = starts.length - 1
  const width = values.length / count
  const own = values.slice()
  const sum = new Float64Array(width)
  for (let round = 0; round < rounds; round++) {
    const stride = held && round < rounds - 3 ? OVERSHOOT : 1
    for (let step = 0; step < count; step++) {
      const patch = order[round & 1 ? count - 1 - step : step]!
      const [first, end, keep] = [starts[patch]!, starts[patch + 1]!, held ? held[patch]! : 0]
      if (keep === 1 || first === end) continue
      sum.fill(0)
      let total = 0
      for (let link = first; link < end; link++) {
        const weight = 1 / (costs[link]! * costs[link]!)
        total += weight
        for (let i = 0, at = others[link]! * width; i < width; i++) sum[i]! += values[at + i]! * weight
      }
      for (let i = 0, at = patch * width; i < width; i++, at++)
        values[at]! += (own[at]! * keep + (sum[i]! / total) * (1 - keep) - values[at]!) * stride
    }
  }
}

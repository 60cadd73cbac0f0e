import type { Vector } from '../mesh.js'
import { boundsOf } from '../shape/bounds.js'
import { bucketBy, type Buckets } from '../shape/buckets.js'

const MOST_CELLS_ACROSS = 200

/** Finds the nearest of many points. */
export class PointGrid {
  private readonly min: Vector
  private readonly cellSize: number
  private readonly cellsAlong: number[]
  private readonly cells: Buckets

  constructor(private readonly positions: Float32Array) {
    const { min, size } = boundsOf({ parts: [{ positions }] })
    const across = Math.min(Math.ceil(Math.sqrt(positions.length / 60)), MOST_CELLS_ACROSS)
    this.min = min
    this.cellSize = Math.max(...size) / across || 1
    this.cellsAlong = size.map((length) => Math.floor(length / this.cellSize) + 1)
    const keys = new Uint32Array(positions.length / 3)
    for (let point = 0; point < keys.length; point++) {
      for (let axis = 0; axis < 3; axis++) {
        keys[point] = keys[point]! * this.cellsAlong[axis]! + this.cellOf(positions[point * 3 + axis]!, axis)
      }
    }
    this.cells = bucketBy(
      keys,
      this.cellsAlong.reduce((product, cells) => product * cells),
    )
  }

  /** The nearest point that `accepts` takes. `known` is one that it does take, and bounds the search. */
  nearest(target: Vector, known: number, accepts: (point: number) => boolean = () => true): number {
    let best = known
    let least = this.squaredDistance(known, target)
    for (let reach = this.cellSize / 2; ; reach *= 2) {
      const radius = Math.min(reach, Math.sqrt(least))
      this.forEachWithin(target, radius, (point) => {
        const distance = this.squaredDistance(point, target)
        if (distance < least && accepts(point)) [best, least] = [point, distance]
      })
      if (Math.sqrt(least) <= radius) return best
    }
  }

  private forEachWithin(target: Vector, radius: number, visit: (point: number) => void): void {
    const [low, high] = [-radius, radius].map((step) =>
      target.map((value, axis) => this.cellOf(value + step, axis)),
    ) as [Vector, Vector]
    const { starts, items } = this.cells
    for (let x = low[0]; x <= high[0]; x++) {
      for (let y = low[1]; y <= high[1]; y++) {
        const row = (x * this.cellsAlong[1]! + y) * this.cellsAlong[2]!
        for (let at = starts[row + low[2]]!; at < starts[row + high[2] + 1]!; at++) visit(items[at]!)
      }
    }
  }

  private cellOf(value: number, axis: number): number {
    return Math.max(
      0,
      Math.min(Math.floor((value - this.min[axis]!) / this.cellSize), this.cellsAlong[axis]! - 1),
    )
  }

  private squaredDistance(point: number, target: Vector): number {
    const x = this.positions[point * 3]! - target[0]
    const y = this.positions[point * 3 + 1]! - target[1]
    const z = this.positions[point * 3 + 2]! - target[2]
    return x * x + y * y + z * z
  }
}

import type { Part, Vector } from '../mesh.js'

export interface Bounds {
  min: Vector
  max: Vector
  size: Vector
}

export function boundsOf({ parts }: { parts: { positions: ArrayLike<number> }[] }): Bounds {
  const min: Vector = [Infinity, Infinity, Infinity]
  const max: Vector = [-Infinity, -Infinity, -Infinity]
  for (const { positions } of parts) {
    for (let axis = 0; axis < 3; axis++) {
      let [least, most] = [min[axis]!, max[axis]!]
      for (let at = axis; at < positions.length; at += 3) {
        if (positions[at]! < least) least = positions[at]!
        if (positions[at]! > most) most = positions[at]!
      }
      min[axis] = least
      max[axis] = most
    }
  }
  return { min, max, size: [max[0] - min[0], max[1] - min[1], max[2] - min[2]] }
}

export function diagonalOf(part: Pick<Part, 'positions'>): number {
  return Math.hypot(...boundsOf({ parts: [part] }).size)
}

import type { Part, Vector } from '../mesh.js'

export interface Bounds {
  min: Vector
  max: Vector
  size: Vector
}

/** Widens `box`, which has the least and then the greatest x, y and z, to hold the points. */
function widen(box: Float64Array, positions: ArrayLike<number>): void {
  for (let at = 0; at < positions.length; at += 3) {
    const x = positions[at]!
    const y = positions[at + 1]!
    const z = positions[at + 2]!
    if (x < box[0]!) box[0] = x
    if (y < box[1]!) box[1] = y
    if (z < box[2]!) box[2] = z
    if (x > box[3]!) box[3] = x
    if (y > box[4]!) box[4] = y
    if (z > box[5]!) box[5] = z
  }
}

export function boundsOf({ parts }: { parts: { positions: ArrayLike<number> }[] }): Bounds {
  const box = new Float64Array(6).fill(Infinity).fill(-Infinity, 3)
  for (const { positions } of parts) widen(box, positions)
  const [min, max] = [[...box.subarray(0, 3)] as Vector, [...box.subarray(3)] as Vector]
  return { min, max, size: max.map((most, axis) => most - min[axis]!) as Vector }
}

export function diagonalOf(part: Pick<Part, 'positions'>): number {
  return Math.hypot(...boundsOf({ parts: [part] }).size)
}

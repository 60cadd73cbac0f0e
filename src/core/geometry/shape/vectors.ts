import type { Vector } from '../mesh.js'

export const dot = (a: ArrayLike<number>, b: ArrayLike<number>) =>
  a[0]! * b[0]! + a[1]! * b[1]! + a[2]! * b[2]!

export const cross = (a: Vector, b: Vector): Vector => [
  a[1] * b[2] - a[2] * b[1],
  a[2] * b[0] - a[0] * b[2],
  a[0] * b[1] - a[1] * b[0],
]

/** The sum of vectors, each times its factor. */
export function combine(...terms: [factor: number, vector: Vector][]): Vector {
  const sum: Vector = [0, 0, 0]
  for (const [factor, vector] of terms)
    for (let axis = 0; axis < 3; axis++) sum[axis]! += factor * vector[axis]!
  return sum
}

export const unit = (vector: Vector) => combine([1 / (Math.hypot(...vector) || 1), vector])

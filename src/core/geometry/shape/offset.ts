import type { Vector } from '../mesh.js'
import { type Bounds, boundsOf } from './bounds.js'

/* A survey's coordinates have more digits than a 32-bit float. Such a mesh is held near zero, with its offset beside it. */

/** A mesh is far out if it is this many units away, and this many times its own size. */
export const FAR = { units: 1000, sizes: 100 }

/** A round point near the middle of a box that is far out. */
export function offsetOf({ min, size }: Bounds): Vector | undefined {
  const middle = min.map((least, axis) => Math.round(least + size[axis]! / 2)) as Vector
  const distance = Math.max(...middle.map(Math.abs))
  const isFar = distance > FAR.units && distance > FAR.sizes * Math.max(...size) && distance < 1e15
  return isFar ? middle : undefined
}

export function toFloats(exact: Float64Array): { positions: Float32Array; offset: Vector | undefined } {
  const offset = offsetOf(boundsOf({ parts: [{ positions: exact }] }))
  return {
    offset,
    positions: new Float32Array(offset ? exact.map((value, at) => value - offset[at % 3]!) : exact),
  }
}

import type { Part } from '../mesh.js'
import { boundsOf } from './bounds.js'
import { groupEqualRows, type Groups } from './equal-rows.js'
import { gather, lookUp } from './vertices.js'

/** The precision of a 32-bit float, as a share of the mesh's size. */
const STEPS_ACROSS = 2 ** 24

/** Near zero a float is finer than anywhere else, and keeps noise such as sin(π) = 1e-16. That counts as equal. */
export function groupEqualPositions(positions: Float32Array): Groups {
  const { size } = boundsOf({ parts: [{ positions }] })
  const steps = STEPS_ACROSS / 2 ** Math.floor(Math.log2(Math.max(...size) || 1))
  const values = new Float32Array(positions.length)
  for (let at = 0; at < values.length; at++) values[at] = Math.floor(positions[at]! * steps + 0.5)
  return groupEqualRows([{ values, width: 3 }], positions.length / 3)
}

/** The bare shape, with one vertex for each position. */
export function mergePositions({ positions, indices }: Part): Part {
  const { groupOf, firstOf } = groupEqualPositions(positions)
  return { positions: gather(positions, 3, firstOf), indices: lookUp(groupOf, indices) }
}

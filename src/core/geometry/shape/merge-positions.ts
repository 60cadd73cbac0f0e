import type { Part } from '../mesh.js'
import { boundsOf } from './bounds.js'
import type { Groups } from './equal-rows.js'
import { PositionTable } from './position-table.js'
import { gather, lookUp } from './vertices.js'

/** The precision of a 32-bit float, as a share of the mesh's size. */
const STEPS_ACROSS = 2 ** 24

/** Near zero a float is finer than anywhere else, and keeps noise such as sin(π) = 1e-16. That counts as equal. */
export function groupEqualPositions(positions: Float32Array): Groups {
  const { size } = boundsOf({ parts: [{ positions }] })
  const steps = STEPS_ACROSS / 2 ** Math.floor(Math.log2(Math.max(...size) || 1))
  const snapped = new Float32Array(3)
  const bits = new Int32Array(snapped.buffer)
  const groupOf = new Uint32Array(positions.length / 3)
  const firstOf = new Uint32Array(groupOf.length)
  const table = new PositionTable(groupOf.length + 1)
  for (let vertex = 0; vertex < groupOf.length; vertex++) {
    for (let axis = 0; axis < 3; axis++)
      snapped[axis] = Math.floor(positions[vertex * 3 + axis]! * steps + 0.5)
    const known = table.count
    if ((groupOf[vertex] = table.add(bits[0]!, bits[1]!, bits[2]!)) === known) firstOf[known] = vertex
  }
  return { groupOf, firstOf: firstOf.subarray(0, table.count) }
}

/** The bare shape, with one vertex for each position. */
export function mergePositions({ positions, indices }: Part): Part {
  const { groupOf, firstOf } = groupEqualPositions(positions)
  if (firstOf.length === groupOf.length) return { positions, indices }
  return { positions: gather(positions, 3, firstOf), indices: lookUp(groupOf, indices) }
}

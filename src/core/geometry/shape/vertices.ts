import { ATTRIBUTES, type Part, WIDTHS } from '../mesh.js'
import { type Column, groupEqualRows } from './equal-rows.js'

/** Also turns NaN into 0. */
export function clamp01(value: number): number {
  return value > 0 ? Math.min(value, 1) : 0
}

/** 0, 1, 2 and so on. */
export function sequence(length: number): Uint32Array {
  const numbers = new Uint32Array(length)
  for (let at = 0; at < length; at++) numbers[at] = at
  return numbers
}

/** The entry of `table` for each of `keys`. */
export function lookUp(table: Uint32Array, keys: Uint32Array): Uint32Array {
  const found = new Uint32Array(keys.length)
  for (let at = 0; at < keys.length; at++) found[at] = table[keys[at]!]!
  return found
}

/** The given rows of `values`, in that order. */
export function gather(values: Float32Array, width: number, rows: Uint32Array): Float32Array {
  const picked = new Float32Array(rows.length * width)
  for (let row = 0, to = 0; row < rows.length; row++) {
    for (let from = rows[row]! * width, end = from + width; from < end;) picked[to++] = values[from++]!
  }
  return picked
}

/** A part with only the given vertices, which `indices` counts in that order. */
export function pickVertices(part: Part, vertices: Uint32Array, indices: Uint32Array): Part {
  const picked = { ...part, indices }
  for (const attribute of ATTRIBUTES) {
    const values = part[attribute]
    if (values) picked[attribute] = gather(values, WIDTHS[attribute], vertices)
  }
  return picked
}

export function columnsOf(part: Part): Column[] {
  return ATTRIBUTES.flatMap((attribute) => {
    const values = part[attribute]
    return values ? [{ values, width: WIDTHS[attribute] }] : []
  })
}

/** Merges the vertices that are alike in every attribute. */
export function weld(part: Part): Part {
  const { groupOf, firstOf } = groupEqualRows(columnsOf(part), part.positions.length / 3)
  return firstOf.length === groupOf.length ? part : pickVertices(part, firstOf, lookUp(groupOf, part.indices))
}

export function dropUnusedVertices(part: Part): Part {
  const { indices, positions } = part
  const isUsed = new Uint8Array(positions.length / 3)
  for (let corner = 0; corner < indices.length; corner++) isUsed[indices[corner]!] = 1
  if (!isUsed.includes(0)) return part

  const placeOf = new Uint32Array(isUsed.length)
  const kept = new Uint32Array(Math.min(isUsed.length, indices.length))
  let count = 0
  for (let vertex = isUsed.indexOf(1); vertex >= 0; vertex = isUsed.indexOf(1, vertex + 1)) {
    placeOf[vertex] = count
    kept[count++] = vertex
  }
  return pickVertices(part, kept.subarray(0, count), lookUp(placeOf, indices))
}

/** A copy of `values` with `more` at its end. */
export function appended<T extends Float32Array | Uint32Array>(values: T, more: ArrayLike<number>): T {
  const longer = new (values.constructor as new (length: number) => T)(values.length + more.length)
  longer.set(values)
  longer.set(more, values.length)
  return longer
}

export function distanceBetween(positions: Float32Array, a: number, b: number): number {
  let squared = 0
  for (let axis = 0; axis < 3; axis++) squared += (positions[a * 3 + axis]! - positions[b * 3 + axis]!) ** 2
  return Math.sqrt(squared)
}

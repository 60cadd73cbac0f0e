export interface Column {
  values: Float32Array | Uint32Array
  /** How many of the values belong to each row. */
  width: number
}

export interface Groups {
  /** Each row's group. Groups are numbered in the order of their first rows. */
  groupOf: Uint32Array
  /** Each group's first row. */
  firstOf: Uint32Array
}

const NEGATIVE_ZERO = -0x80000000

function mixInto(hashes: Uint32Array, { values, width }: Column): void {
  const words = new Int32Array(values.buffer, values.byteOffset, values.length)
  for (let row = 0, at = 0; row < hashes.length; row++) {
    let hash = hashes[row]! | 0
    for (const end = at + width; at < end; at++) {
      hash = Math.imul(hash ^ (words[at] === NEGATIVE_ZERO ? 0 : words[at]!), 0x9e3779b1)
      hash ^= hash >>> 15
    }
    hashes[row] = hash
  }
}

function areEqual(columns: Column[], a: number, b: number): boolean {
  for (const { values, width } of columns) {
    for (let at = 0; at < width; at++) {
      // NaN counts as equal to itself here, or a file full of it would never fill a group.
      const left = values[a * width + at]
      const right = values[b * width + at]
      if (left !== right && !Object.is(left, right)) return false
    }
  }
  return true
}

/** Groups the rows that are equal in every column. It scales to millions of rows, which a Map does not. */
export function groupEqualRows(columns: Column[], rows: number): Groups {
  // Each row's hash is replaced by its group as the rows are visited.
  const groupOf = new Uint32Array(rows)
  for (const column of columns) mixInto(groupOf, column)

  const mask = 2 ** Math.ceil(Math.log2(rows * 1.25 + 2)) - 1
  const slots = new Uint32Array(mask + 1)
  const firstOf = new Uint32Array(rows)
  let groups = 0
  for (let row = 0; row < rows; row++) {
    let slot = groupOf[row]! & mask
    while (slots[slot] !== 0 && !areEqual(columns, row, slots[slot]! - 1)) slot = (slot + 1) & mask
    if (slots[slot] === 0) {
      slots[slot] = row + 1
      firstOf[groups] = row
      groupOf[row] = groups++
    } else groupOf[row] = groupOf[slots[slot]! - 1]!
  }
  return { groupOf, firstOf: firstOf.subarray(0, groups) }
}

export function groupEqualPositions(positions: Float32Array): Groups {
  return groupEqualRows([{ values: positions, width: 3 }], positions.length / 3)
}

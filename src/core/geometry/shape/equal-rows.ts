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
/** The table grows with the groups, which in an unwelded mesh are far fewer than the rows. */
const FIRST_TABLE_SIZE = 1 << 21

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

/** An open hash table of group numbers, counted from 1, with room to grow. */
function tableOf(hashes: Uint32Array, groups: number): Uint32Array {
  const slots = new Uint32Array(2 ** Math.ceil(Math.log2(groups * 3)))
  for (let group = 0; group < groups; group++) {
    let slot = hashes[group]! & (slots.length - 1)
    while (slots[slot] !== 0) slot = (slot + 1) & (slots.length - 1)
    slots[slot] = group + 1
  }
  return slots
}

/** Groups the rows that are equal in every column. It scales to millions of rows, which a Map does not. */
export function groupEqualRows(columns: Column[], rows: number): Groups {
  // Each row's hash is replaced by its group as the rows are visited.
  const groupOf = new Uint32Array(rows)
  for (const column of columns) mixInto(groupOf, column)

  const firstOf = new Uint32Array(rows)
  const hashes = new Uint32Array(rows)
  let slots: Uint32Array = new Uint32Array(
    2 ** Math.ceil(Math.log2(Math.min(rows * 2 + 2, FIRST_TABLE_SIZE))),
  )
  let groups = 0
  for (let row = 0; row < rows; row++) {
    const hash = groupOf[row]!
    let slot = hash & (slots.length - 1)
    let group = slots[slot]! - 1
    while (group >= 0 && !(hashes[group] === hash && areEqual(columns, row, firstOf[group]!))) {
      slot = (slot + 1) & (slots.length - 1)
      group = slots[slot]! - 1
    }
    if (group < 0) {
      group = groups++
      firstOf[group] = row
      hashes[group] = hash
      slots[slot] = groups
      if (groups * 2 > slots.length) slots = tableOf(hashes, groups)
    }
    groupOf[row] = group
  }
  return { groupOf, firstOf: firstOf.subarray(0, groups) }
}

const NEGATIVE_ZERO = -0x80000000

function hashOf(x: number, y: number, z: number): number {
  let hash = Math.imul(x, 0x9e3779b1)
  hash = Math.imul(hash ^ (hash >>> 15) ^ y, 0x85ebca6b)
  hash = Math.imul(hash ^ (hash >>> 13) ^ z, 0xc2b2ae35)
  return hash ^ (hash >>> 16)
}

/** Numbers positions as they first appear. Unlike `groupEqualRows` it stores no repeat, and an STL is mostly repeats. */
export class PositionTable {
  count = 0
  private words = new Int32Array()
  /** An open hash table of positions' numbers, counted from 1. */
  private slots = new Int32Array()

  constructor(expected: number) {
    this.makeRoom(Math.max(expected, 16))
  }

  /** Takes the bits of three 32-bit floats, and gives that position's number. */
  add(xBits: number, yBits: number, zBits: number): number {
    const x = xBits === NEGATIVE_ZERO ? 0 : xBits
    const y = yBits === NEGATIVE_ZERO ? 0 : yBits
    const z = zBits === NEGATIVE_ZERO ? 0 : zBits
    const { words, slots } = this
    const mask = slots.length - 1
    let slot = hashOf(x, y, z) & mask
    for (let found; (found = slots[slot]! - 1) >= 0; slot = (slot + 1) & mask) {
      if (words[found * 3] === x && words[found * 3 + 1] === y && words[found * 3 + 2] === z) return found
    }
    const added = this.count++
    slots[slot] = added + 1
    words[added * 3] = x
    words[added * 3 + 1] = y
    words[added * 3 + 2] = z
    if (this.count * 3 === words.length) this.makeRoom(this.count * 2)
    return added
  }

  positions(): Float32Array {
    return new Float32Array(this.words.buffer, 0, this.count * 3)
  }

  private makeRoom(capacity: number): void {
    const { words, count } = this
    this.words = new Int32Array(Math.ceil(capacity) * 3)
    this.slots = new Int32Array(2 ** Math.ceil(Math.log2(capacity * 2)))
    this.count = 0
    for (let at = 0; at < count * 3; at += 3) this.add(words[at]!, words[at + 1]!, words[at + 2]!)
  }
}

const FULL_BYTES = 256 * 1024
/** Room for the longest record that is added between two looks at `isFull`. */
const SPARE_BYTES = 1024
const POWERS_OF_TEN = Array.from({ length: 17 }, (_, power) => Number(`1e${power}`))
const ZERO = 48

/** Collects a file's next piece, so that no writer holds a whole file or makes a string for each number. */
export class Chunk {
  private readonly bytes = Buffer.allocUnsafeSlow(FULL_BYTES + SPARE_BYTES)
  private readonly view = new DataView(this.bytes.buffer)
  private length = 0

  get isFull(): boolean {
    return this.length >= FULL_BYTES
  }

  /** What was collected. It must be written out before more is added, since the memory is used again. */
  take(): Uint8Array {
    const taken = this.bytes.subarray(0, this.length)
    this.length = 0
    return taken
  }

  uint8(value: number): void {
    this.bytes[this.length++] = value
  }

  uint32(value: number): void {
    this.view.setUint32(this.length, value, true)
    this.length += 4
  }

  float32(value: number): void {
    this.view.setFloat32(this.length, value, true)
    this.length += 4
  }

  float64(value: number): void {
    this.view.setFloat64(this.length, value, true)
    this.length += 8
  }

  ascii(text: string): void {
    for (let at = 0; at < text.length; at++) this.uint8(text.charCodeAt(at))
  }

  /** A whole number below 2³¹ as text, with a point before its last `decimals` digits. */
  digits(value: number, decimals = 0): void {
    let width = decimals + 1
    while (value >= POWERS_OF_TEN[width]!) width++
    this.length += decimals > 0 ? width + 1 : width
    for (let place = 0, at = this.length, rest = value | 0; place < width; place++) {
      if (place === decimals && place > 0) this.bytes[--at] = 46
      this.bytes[--at] = ZERO + (rest % 10)
      rest = (rest / 10) | 0
    }
  }

  /** A short decimal that reads back as the same 32-bit float. */
  decimal(value: number): void {
    const size = Math.fround(Math.abs(value))
    if (value < 0) this.ascii('-')
    if (size !== 0 && (size < 1e-6 || size >= 1e8)) {
      this.ascii(size.toExponential(8))
      return
    }

    // Seven digits are usually enough, and nine always are.
    let decimals = 0
    while (size !== 0 && size * POWERS_OF_TEN[decimals]! < 1e6) decimals++
    let scaled = (size * POWERS_OF_TEN[decimals]! + 0.5) | 0
    while (scaled < 1e8 && Math.fround(scaled / POWERS_OF_TEN[decimals]!) !== size) {
      scaled = (size * POWERS_OF_TEN[++decimals]! + 0.5) | 0
    }
    for (; decimals > 0 && scaled % 10 === 0; decimals--) scaled = (scaled / 10) | 0
    this.digits(scaled, decimals)
  }
}

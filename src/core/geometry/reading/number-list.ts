/** A typed array that grows as numbers are added. */
export class NumberList<T extends Float32Array | Float64Array | Uint32Array> {
  length = 0
  private items: T

  constructor(private readonly Type: new (length: number) => T) {
    this.items = new Type(16)
  }

  push(value: number): void {
    if (this.length === this.items.length) {
      const larger = new this.Type(this.length * 2)
      larger.set(this.items)
      this.items = larger
    }
    this.items[this.length++] = value
  }

  /** The numbers so far, not copied. */
  view(): T {
    return this.items.subarray(0, this.length) as T
  }
}

export const floatList = () => new NumberList<Float32Array>(Float32Array)
export const doubleList = () => new NumberList<Float64Array>(Float64Array)
export const indexList = () => new NumberList<Uint32Array>(Uint32Array)

import { LIMITS } from '../../base/limits.js'
import { memoize } from '../memoize.js'
import { malformed } from '../problems.js'
import type { Buffers } from './buffers.js'
import { type Document, itemOf } from './document.js'
import type { GltfAccessor } from './schema.js'

const COMPONENTS = {
  5120: { Type: Int8Array, fullScale: 127 },
  5121: { Type: Uint8Array, fullScale: 255 },
  5122: { Type: Int16Array, fullScale: 32767 },
  5123: { Type: Uint16Array, fullScale: 65535 },
  5125: { Type: Uint32Array, fullScale: 4294967295 },
  5126: { Type: Float32Array, fullScale: 1 },
}

const TYPE_WIDTHS: Partial<Record<string, number>> = { SCALAR: 1, VEC2: 2, VEC3: 3, VEC4: 4, MAT4: 16 }

/** Neighbouring primitives often share their vertices. Keeping every accessor could cost any amount of memory. */
const MOST_CACHED = 8

type Run = Pick<GltfAccessor, 'bufferView' | 'byteOffset' | 'componentType' | 'count'>
type Numbers = Float32Array | Uint32Array
type NumbersType<T> = new (length: number) => T

/** Reads accessors, whether packed, interleaved, quantized or sparse. */
export class Accessors {
  private readonly cachedFloats = memoize(async (index: number) => {
    const { normalized, componentType } = itemOf(this.document, 'accessors', index)
    const values = await this.read<Float32Array>(index, Float32Array)
    const { fullScale } = COMPONENTS[componentType]
    return normalized && fullScale > 1 ? values.map((value) => Math.max(value / fullScale, -1)) : values
  }, MOST_CACHED)

  constructor(
    private readonly document: Document,
    private readonly buffers: Buffers,
  ) {}

  widthOf(index: number): number {
    return TYPE_WIDTHS[itemOf(this.document, 'accessors', index).type] ?? 0
  }

  floats(index: number, width: number): Promise<Float32Array> {
    this.requireWidth(index, width)
    return this.cachedFloats(index)
  }

  indices(index: number): Promise<Uint32Array> {
    this.requireWidth(index, 1)
    return this.read<Uint32Array>(index, Uint32Array)
  }

  private requireWidth(index: number, width: number): void {
    if (this.widthOf(index) !== width) throw this.damaged(index, 'has the wrong type for its use')
  }

  private damaged(index: number, problem: string) {
    return malformed(this.document.source.path, `accessors[${index}] ${problem}`)
  }

  private async read<T extends Numbers>(index: number, Output: NumbersType<T>): Promise<T> {
    const accessor = itemOf(this.document, 'accessors', index)
    const { count, sparse } = accessor
    const width = this.widthOf(index)
    if (Math.max(count, sparse?.count ?? 0) > LIMITS.meshTriangles * 3)
      throw this.damaged(index, 'is too long')
    const values = await this.readRun(accessor, width, Output)
    if (!sparse) return values

    const rows = await this.readRun({ ...sparse.indices, count: sparse.count }, 1, Uint32Array)
    const changes = await this.readRun({ ...accessor, ...sparse.values, count: sparse.count }, width, Output)
    rows.forEach((row, at) => {
      if (row >= count) throw this.damaged(index, 'has a sparse index out of range')
      values.set(changes.subarray(at * width, (at + 1) * width), row * width)
    })
    return values
  }

  private async readRun<T extends Numbers>(run: Run, width: number, Output: NumbersType<T>): Promise<T> {
    const { bufferView, byteOffset, componentType, count } = run
    if (bufferView === undefined || count === 0) return new Output(count * width)
    const { Type } = COMPONENTS[componentType]
    const size = Type.BYTES_PER_ELEMENT
    const stride = (itemOf(this.document, 'bufferViews', bufferView).byteStride || width * size) / size
    if (!Number.isInteger(stride) || stride < width) {
      throw malformed(this.document.source.path, `bufferViews[${bufferView}] has a stride that does not fit`)
    }

    const bytes = await this.buffers.read(bufferView, byteOffset, ((count - 1) * stride + width) * size)
    const stored = new Type(bytes.buffer as ArrayBuffer)
    if (stride === width && stored instanceof Output) return stored
    const values = new Output(count * width)
    for (let row = 0; row < count; row++) {
      for (let at = 0; at < width; at++) values[row * width + at] = stored[row * stride + at]!
    }
    return values
  }
}

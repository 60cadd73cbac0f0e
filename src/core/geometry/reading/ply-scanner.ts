import { badMesh, cutShort } from '../problems.js'
import { Scanner } from './scanner.js'

const BYTES = { int8: 1, uint8: 1, int16: 2, uint16: 2, int32: 4, uint32: 4, float32: 4, float64: 8 }
export type PlyType = keyof typeof BYTES

// prettier-ignore
const OLD_NAMES: Record<string, PlyType> = {
  char: 'int8', uchar: 'uint8', short: 'int16', ushort: 'uint16',
  int: 'int32', uint: 'uint32', float: 'float32', double: 'float64',
}

/** The names of the list of a face's corners. */
export const CORNER_LIST = /^vertex_(indices|index)$/

export interface PlyProperty {
  name: string
  type: PlyType
  /** For a list, the type of its length. */
  lengthType?: PlyType
}

export interface PlyElement {
  name: string
  count: number
  properties: PlyProperty[]
}

/** Reads a PLY's header, and then its values one by one, whether they are text or binary. */
export class PlyScanner extends Scanner {
  readonly elements: PlyElement[] = []
  readonly textureFiles: string[] = []
  private readonly view = new DataView(this.bytes.buffer)
  private isBinary = false
  private isLittleEndian = false

  readHeader(): void {
    const { path } = this.source
    if (!this.hasMore() || this.word() !== 'ply') {
      throw badMesh(path, 'not_a_mesh', 'is not a PLY file: it does not begin with "ply"')
    }
    for (let keyword = ''; keyword !== 'end_header';) {
      if (!this.hasMore()) throw cutShort(path, 'it ends inside its header')
      keyword = this.word()
      if (keyword === 'format') this.readFormat()
      else if (keyword === 'element') this.readElement()
      else if (keyword === 'property') this.elements.at(-1)?.properties.push(this.readProperty())
      else if (keyword === 'comment' && this.word() === 'texturefile') this.textureFiles.push(this.rest())
      this.skipLine()
    }
  }

  value(type: PlyType): number {
    if (!(this.isBinary ? this.has(BYTES[type]) : this.hasMore())) {
      throw cutShort(this.source.path, 'it holds fewer vertices or faces than its header says')
    }
    if (!this.isBinary) return this.number()
    const { view, at, isLittleEndian } = this
    this.at += BYTES[type]
    // prettier-ignore
    switch (type) {
      case 'float32': return view.getFloat32(at, isLittleEndian)
      case 'int32': return view.getInt32(at, isLittleEndian)
      case 'uint8': return view.getUint8(at)
      case 'uint32': return view.getUint32(at, isLittleEndian)
      case 'float64': return view.getFloat64(at, isLittleEndian)
      case 'int16': return view.getInt16(at, isLittleEndian)
      case 'uint16': return view.getUint16(at, isLittleEndian)
      case 'int8': return view.getInt8(at)
    }
  }

  /** Reads a property's value or values into `values`, and says how many there were. */
  values({ type, lengthType }: PlyProperty, values: number[]): number {
    const length = lengthType ? this.value(lengthType) : 1
    if (length !== (length & 0xffffff)) throw this.problem(`a list has the length ${length}`)
    for (let at = 0; at < length; at++) values[at] = this.value(type)
    return length
  }

  /** The fewest bytes that a value can take: as text, a digit and a blank. */
  leastBytes(type: PlyType): number {
    return this.isBinary ? BYTES[type] : 2
  }

  private readFormat(): void {
    const format = this.word()
    this.isLittleEndian = format === 'binary_little_endian'
    this.isBinary = this.isLittleEndian || format === 'binary_big_endian'
    if (!this.isBinary && format !== 'ascii') throw this.problem(`"${format}" is not a PLY format`)
  }

  private readElement(): void {
    const [name, count] = [this.word(), this.number()]
    if (!Number.isInteger(count) || count < 0) throw this.problem(`${count} is not a count`)
    this.elements.push({ name, count, properties: [] })
  }

  private readProperty(): PlyProperty {
    const first = this.word()
    if (first !== 'list') return { type: this.typeNamed(first), name: this.word(), lengthType: undefined }
    const lengthType = this.typeNamed(this.word())
    return { type: this.typeNamed(this.word()), name: this.word(), lengthType }
  }

  private typeNamed(name: string): PlyType {
    if (Object.hasOwn(BYTES, name)) return name as PlyType
    if (Object.hasOwn(OLD_NAMES, name)) return OLD_NAMES[name]!
    throw this.problem(`"${name}" is not a PLY type`)
  }
}

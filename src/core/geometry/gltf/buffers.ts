import { open } from 'node:fs/promises'

import { noteIgnored } from '../../base/debug.js'
import { LIMITS } from '../../base/limits.js'
import { memoize } from '../memoize.js'
import { cutShort, malformed } from '../problems.js'
import { findCompanion } from '../reading/companions.js'
import { readRange } from '../reading/source.js'
import { type Document, itemOf } from './document.js'

interface Range {
  buffer: number
  byteOffset: number
  byteLength: number
}

export function decodeDataUri(uri: string): Buffer | undefined {
  return /^data:/i.test(uri) ? Buffer.from(uri.slice(uri.indexOf(',') + 1), 'base64') : undefined
}

/** Some exporters leave a `%` in a file name unescaped. */
export function fileNameOf(uri: string): string {
  try {
    return decodeURIComponent(uri)
  } catch (error) {
    noteIgnored('decoding a URI', error)
    return uri
  }
}

/** Reads only the bytes that are asked for, so memory holds the mesh and never the whole file beside it. */
export class Buffers {
  private readonly embedded = memoize((buffer: number) =>
    decodeDataUri(itemOf(this.document, 'buffers', buffer).uri ?? ''),
  )

  private readonly unpacked = memoize((view: number) => this.unpack(view))

  constructor(private readonly document: Document) {}

  /** Part of a buffer view, or all of it, aligned for any typed array. */
  async read(viewIndex: number, offset = 0, length?: number): Promise<Buffer> {
    const { buffer, byteOffset, byteLength } = itemOf(this.document, 'bufferViews', viewIndex)
    const wanted = length ?? byteLength
    if (offset + wanted > byteLength) {
      throw malformed(this.document.source.path, `an accessor runs past the end of bufferViews[${viewIndex}]`)
    }
    const unpacked = await this.unpacked(viewIndex)
    if (unpacked) return copyOf(unpacked, offset, wanted)
    return this.readRange({ buffer, byteOffset: byteOffset + offset, byteLength: wanted })
  }

  private async readRange({ buffer, byteOffset, byteLength }: Range): Promise<Buffer> {
    const { source, binary, unpacked } = this.document
    const { uri } = itemOf(this.document, 'buffers', buffer)
    const needSize = (size: number, label: string) => {
      if (byteOffset + byteLength <= size) return
      throw cutShort(source.path, `${label} has ${size} bytes, and needs at least ${byteOffset + byteLength}`)
    }
    if (unpacked) return copyOf(unpacked, byteOffset, byteLength)
    if (uri === undefined) {
      needSize(binary?.length ?? 0, 'its binary data')
      return readRange(source, (binary?.offset ?? 0) + byteOffset, byteLength)
    }
    const embedded = this.embedded(buffer)
    if (embedded) {
      needSize(embedded.length, 'its embedded data')
      return copyOf(embedded, byteOffset, byteLength)
    }
    const path = await findCompanion(source, fileNameOf(uri), LIMITS.meshBytes)
    const handle = await open(path)
    try {
      const { size } = await handle.stat()
      needSize(size, uri)
      return await readRange({ path, handle, size }, byteOffset, byteLength)
    } finally {
      await handle.close()
    }
  }

  /** The content of a view that is compressed with meshopt. */
  private async unpack(viewIndex: number): Promise<Buffer | undefined> {
    const { extensions, byteLength } = itemOf(this.document, 'bufferViews', viewIndex)
    const packed = extensions?.EXT_meshopt_compression ?? extensions?.KHR_meshopt_compression
    if (!packed) return undefined
    const { count, byteStride, mode, filter } = packed
    const damaged = () => malformed(this.document.source.path, 'its meshopt compression cannot be decoded')
    if (count * byteStride !== byteLength || byteLength > LIMITS.meshBytes) throw damaged()

    const { MeshoptDecoder } = await import('meshoptimizer/decoder')
    const [bytes] = await Promise.all([this.readRange(packed), MeshoptDecoder.ready])
    const content = Buffer.alloc(byteLength)
    try {
      MeshoptDecoder.decodeGltfBuffer(content, count, byteStride, bytes, mode, filter)
    } catch (error) {
      noteIgnored('decoding a compressed buffer', error)
      throw damaged()
    }
    return content
  }
}

function copyOf(bytes: Uint8Array, offset: number, length: number): Buffer {
  return Buffer.from(new Uint8Array(bytes.subarray(offset, offset + length)).buffer)
}

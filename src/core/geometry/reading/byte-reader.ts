import { readSync } from 'node:fs'
import { setImmediate } from 'node:timers/promises'

import { getBOMEncoding } from '../../base/text/decode.js'
import type { Source } from './source.js'

const CHUNK_BYTES = 1 << 20

/** Walks through a file of any size with one small buffer. UTF-16 arrives as UTF-8, and a BOM is dropped. */
export class ByteReader {
  /** Set after each chunk. A long loop then awaits `pause`, so that Ctrl-C and other calls get their turn. */
  isPauseDue = false
  protected readonly bytes = Buffer.allocUnsafeSlow(CHUNK_BYTES * 2)
  protected at = 0
  protected end = 0
  private filePosition = 0
  private readonly utf16: InstanceType<typeof TextDecoder> | undefined

  constructor(protected readonly source: Source) {
    const marked = getBOMEncoding(source.head)
    if (marked === 'UTF-8') this.filePosition = 3
    else if (marked) this.utf16 = new TextDecoder(marked)
  }

  async pause(): Promise<void> {
    this.isPauseDue = false
    await setImmediate()
    this.source.signal?.throwIfAborted()
  }

  /** Whether `length` more bytes exist. If so they are in `bytes`, from `at`. */
  protected has(length: number): boolean {
    while (this.end - this.at < length && this.filePosition < this.source.size) this.refill()
    return this.end - this.at >= length
  }

  private refill(): void {
    const kept = this.bytes.copy(this.bytes, 0, this.at, this.end)
    const read = readSync(this.source.handle.fd, this.bytes, kept, CHUNK_BYTES, this.filePosition)
    const text = this.utf16?.decode(this.bytes.subarray(kept, kept + read), { stream: true })
    this.filePosition = read === 0 ? Infinity : this.filePosition + read
    this.at = 0
    this.end = kept + (text === undefined ? read : this.bytes.write(text, kept))
    this.isPauseDue = true
  }
}

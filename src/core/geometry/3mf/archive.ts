import { pipeline, type Readable } from 'node:stream'
import { createInflateRaw } from 'node:zlib'

import { type Entry, openPromise, type ZipFile } from 'yauzl'

import { messageOf, ModlyError } from '../../base/errors.js'
import { LIMITS } from '../../base/limits.js'
import { formatBytes } from '../../base/text/format.js'
import { badMesh, cutShort, malformed } from '../problems.js'
import type { Source } from '../reading/source.js'

const DEFLATED = 8
const PIECE_BYTES = 512 * 1024

/** Part names match in any letter case, with or without their first slash. */
export const partKey = (name: string) => name.replace(/^\//, '').toLowerCase()

/** The ZIP file that a 3MF is. Nothing is unpacked to disk, and an entry that outgrows its stated size fails. */
export class Archive {
  private constructor(
    private readonly source: Source,
    private readonly zip: ZipFile,
    private readonly entries: Map<string, Entry>,
  ) {}

  static async open(source: Source): Promise<Archive> {
    const { path, head } = source
    if (head.toString('latin1', 0, 2) !== 'PK') {
      throw badMesh(path, 'not_a_mesh', 'is not a 3MF file: it is not a ZIP archive')
    }
    const zip = await openPromise(path, { autoClose: false }).catch(() => {
      throw cutShort(path, 'its ZIP directory is missing')
    })
    try {
      const entries = new Map<string, Entry>()
      let bytes = 0
      for await (const entry of zip.eachEntry()) {
        entries.set(partKey(entry.fileName), entry)
        bytes += entry.uncompressedSize
      }
      if (bytes <= LIMITS.meshBytes) return new Archive(source, zip, entries)
      const problem = `unpacks to ${formatBytes(bytes)}, over the limit of ${formatBytes(LIMITS.meshBytes)}`
      throw badMesh(path, 'too_large', problem, { limit: LIMITS.meshBytes })
    } catch (error) {
      zip.close()
      throw error instanceof ModlyError ? error : malformed(path, messageOf(error))
    }
  }

  has(name: string): boolean {
    return this.entries.has(partKey(name))
  }

  async *text(name: string): AsyncIterable<string> {
    const { path, signal } = this.source
    const entry = this.entries.get(partKey(name))
    if (!entry) throw malformed(path, `it lacks ${name}`)
    const decoder = new TextDecoder()
    try {
      let bytes = 0
      for await (const chunk of await this.unpack(entry)) {
        if (signal?.aborted) break
        if ((bytes += (chunk as Buffer).length) > entry.uncompressedSize)
          throw new Error('it is larger than it states')
        yield decoder.decode(chunk as Buffer, { stream: true })
      }
    } catch (error) {
      throw malformed(path, `${name} cannot be unpacked (${messageOf(error)})`)
    }
    signal?.throwIfAborted()
  }

  /** yauzl would inflate in pieces of 16 KB, and passing those between threads costs more than the inflating. */
  private async unpack(entry: Entry): Promise<Readable> {
    if (entry.compressionMethod !== DEFLATED || entry.isEncrypted())
      return this.zip.openReadStreamPromise(entry)
    const packed = await this.zip.openReadStreamPromise(entry, { decodeFileData: false })
    return pipeline(packed, createInflateRaw({ chunkSize: PIECE_BYTES }), () => undefined)
  }

  close(): void {
    this.zip.close()
  }
}

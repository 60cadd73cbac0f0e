import type { FileHandle } from 'node:fs/promises'

import type { Warning } from '../../base/context.js'
import { cutShort } from '../problems.js'

export interface ReadOptions {
  signal?: AbortSignal
  /** Told of what the file has and the mesh will lack, such as a missing texture. */
  warn?: (warning: Warning) => void
  /** Leaves out normals, UVs, colours and materials where that saves work. */
  shapeOnly?: boolean
}

export interface OpenFile {
  path: string
  size: number
  handle: FileHandle
}

/** A mesh file that is being read. */
export interface Source extends OpenFile, ReadOptions {
  head: Buffer
}

const LONGEST_READ = 1 << 30

/** Without `bytes` it reads into memory of its own, so a typed array of any width can be laid over the result. */
export async function readRange(
  { path, handle }: OpenFile,
  offset: number,
  length: number,
  bytes: Buffer = Buffer.allocUnsafeSlow(length),
): Promise<Buffer> {
  for (let done = 0; done < length;) {
    const { bytesRead } = await handle.read(bytes, done, Math.min(length - done, LONGEST_READ), offset + done)
    if (bytesRead === 0) throw cutShort(path, `it ends after ${offset + done} bytes`)
    done += bytesRead
  }
  return bytes
}

import { createHash } from 'node:crypto'
import { createReadStream } from 'node:fs'
import { open, stat } from 'node:fs/promises'
import { basename, extname } from 'node:path'

import type { Redis } from 'ioredis'

import { FleetError } from './errors.js'
import { DAY_MS, MOST_BYTES } from './layout.js'
import { EXTENSION, type StoredFile } from './messages.js'

/** Just under a mebibyte, for which Redis would allocate a quarter more. */
const CHUNK_BYTES = 1_000_000

const megabytes = (bytes: number) => `${Math.ceil(bytes / 1024 / 1024)} MB`

/** The size of these files together, which must be within the limit. */
export async function measure(paths: readonly string[]): Promise<number> {
  let bytes = 0
  for (const path of paths) bytes += (await stat(path)).size
  if (bytes <= MOST_BYTES) return bytes
  throw new FleetError(
    'TOO_LARGE',
    `${paths.map((path) => basename(path)).join(' with ')} has ${megabytes(bytes)}, over the fleet's limit of ${megabytes(MOST_BYTES)}.`,
    'Make it smaller, or run this one with `modly make` beside a Modly.',
  )
}

/** Holds one chunk in memory at a time. A file that cannot be stored whole is removed. */
export async function upload(
  redis: Redis,
  key: string,
  path: string,
  signal: AbortSignal,
): Promise<StoredFile> {
  const hash = createHash('sha256')
  let bytes = 0
  let number = 0
  try {
    for await (const chunk of createReadStream(path, {
      highWaterMark: CHUNK_BYTES,
    }) as AsyncIterable<Buffer>) {
      signal.throwIfAborted()
      hash.update(chunk)
      bytes += chunk.length
      await Promise.all([redis.hset(key, number++, chunk), redis.pexpire(key, DAY_MS)])
    }
  } catch (error) {
    await redis.unlink(key)
    throw error
  }
  const extension = extname(path).toLowerCase()
  return { extension: EXTENSION.test(extension) ? extension : '', bytes, sha256: hash.digest('hex') }
}

/** Writes a stored file to `path`, and gives whether it came whole and unchanged. */
export async function download(redis: Redis, key: string, file: StoredFile, path: string): Promise<boolean> {
  const hash = createHash('sha256')
  const handle = await open(path, 'w', 0o600)
  try {
    for (let number = 0, bytes = 0; bytes < file.bytes; number++) {
      const chunk = await redis.hgetBuffer(key, String(number))
      if (!chunk?.length || (bytes += chunk.length) > file.bytes) return false
      hash.update(chunk)
      await handle.appendFile(chunk)
    }
  } finally {
    await handle.close()
  }
  return hash.digest('hex') === file.sha256
}

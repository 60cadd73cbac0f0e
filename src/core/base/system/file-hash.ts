import { createHash } from 'node:crypto'
import { createReadStream } from 'node:fs'
import { stat } from 'node:fs/promises'
import { join } from 'node:path'
import { pipeline } from 'node:stream/promises'

import { ifPresent, listFolder } from './files.js'

/** A file's SHA-256, without holding the file in memory. */
export async function hashFile(path: string): Promise<string> {
  const hash = createHash('sha256')
  await pipeline(createReadStream(path), hash)
  return hash.digest('hex')
}

/** Changes when a file directly in the folder does. It goes by sizes and times, since a folder may hold gigabytes. */
export async function hashFolder(folder: string): Promise<string> {
  const hash = createHash('sha256').update(folder)
  for (const name of await listFolder(folder)) {
    const stats = await ifPresent(stat(join(folder, name)))
    hash.update(JSON.stringify([name, stats?.size, stats?.mtimeMs]))
  }
  return hash.digest('hex')
}

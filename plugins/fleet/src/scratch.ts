import { mkdir, readdir, rm, stat } from 'node:fs/promises'
import { join } from 'node:path'

import { ignoring } from './debug.js'
import { DAY_MS } from './layout.js'
import { jobId } from './messages.js'

/** Removes only a folder that is named as a job's is. */
async function remove(root: string, name: string): Promise<void> {
  await rm(join(root, jobId.parse(name)), { recursive: true, force: true, maxRetries: 3 })
}

/** What a killed worker left stays for a day, since Modly may still be reading it. */
async function sweep(root: string): Promise<void> {
  for (const name of (await readdir(root)).filter((entry) => jobId.safeParse(entry).success))
    if (Date.now() - (await stat(join(root, name))).mtimeMs > DAY_MS) await remove(root, name)
}

export async function withJobFolder<T>(
  root: string,
  id: string,
  use: (folder: string) => Promise<T>,
): Promise<T> {
  const folder = join(root, jobId.parse(id))
  await mkdir(folder, { recursive: true, mode: 0o700 })
  try {
    return await use(folder)
  } finally {
    // A folder that cannot be removed now is swept later, and is no reason to lose a result.
    await remove(root, id)
      .then(() => sweep(root))
      .catch(ignoring('removing a scratch folder'))
  }
}

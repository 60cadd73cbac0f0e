import { createHash } from 'node:crypto'
import { rm, stat } from 'node:fs/promises'
import { join } from 'node:path'

import type { Context } from '../../base/context.js'
import { writeAtomically } from '../../base/system/atomic-write.js'
import { ifPresent, listFolder } from '../../base/system/files.js'

const KEPT_PREVIEWS = 100
const KEPT_NAME = /^[0-9a-f]{16}\.(png|webp)$/

async function removeOldest(folder: string): Promise<void> {
  const paths = (await listFolder(folder))
    .filter((name) => KEPT_NAME.test(name))
    .map((name) => join(folder, name))
  const files = await Promise.all(
    paths.map(async (path) => ({ path, time: (await ifPresent(stat(path)))?.mtimeMs ?? 0 })),
  )
  for (const { path } of files.sort((a, b) => b.time - a.time).slice(KEPT_PREVIEWS))
    await rm(path, { force: true })
}

/**
 * Stores a preview that was given no name in our own folder, and gives its path. It is named after its content,
 * so repeated and overlapping calls never clash, and nothing is left in the user's project.
 */
export async function keepPreview(
  { settings, signal }: Context,
  image: Buffer,
  extension = '.png',
): Promise<string> {
  const folder = join(settings.stateDir, 'previews')
  const path = join(folder, `${createHash('sha256').update(image).digest('hex').slice(0, 16)}${extension}`)
  await writeAtomically(path, image, { replace: true, isPrivate: true, signal })
  await removeOldest(folder)
  return path
}

import { constants } from 'node:fs'
import { access, statfs } from 'node:fs/promises'

import { ignoring } from '../debug.js'
import { toModlyError } from '../errors.js'
import { nearestExisting } from './files.js'

/** Enough for a record, its index entries and the copy that replaces it. */
const LEAST_FREE_BYTES = 16 * 1024

/** Fails if `folder`, which need not exist yet, is read-only or on a full disk. It creates nothing. */
export async function requireRoom(folder: string): Promise<void> {
  const existing = await nearestExisting(folder)
  await access(existing, constants.W_OK)
  // Some network and virtual disks report no size at all.
  const disk = await statfs(existing).catch(ignoring('measuring free space'))
  if (!disk?.blocks || disk.bavail * disk.bsize >= LEAST_FREE_BYTES) return
  throw toModlyError(Object.assign(new Error('The disk is full'), { code: 'ENOSPC' }), folder)
}

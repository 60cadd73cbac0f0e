import { join } from 'node:path'

import type { Context } from '../../base/context.js'
import { acquireLock } from '../../base/system/lock.js'
import { sha256 } from '../../base/text/digest.js'
import type { ModelsFolder } from '../../modly/models-folder.js'

/** One command at a time changes a folder of weights. Modly would let two downloads append to the same file. */
export async function withWeightsLock<T>(
  { settings, signal, progress }: Context,
  models: ModelsFolder,
  target: string,
  work: () => Promise<T>,
): Promise<T> {
  const key = sha256(JSON.stringify([models.path, target])).slice(0, 32)
  const lock = join(settings.stateDir, 'downloads', `${key}.lock`)
  let release = await acquireLock(lock, { waitMs: 0, signal })
  if (!release) progress({ message: `Waiting for another command that is changing the weights in ${target}` })
  while (!release) release = await acquireLock(lock, { waitMs: 60_000, signal })
  try {
    return await work()
  } finally {
    await release()
  }
}

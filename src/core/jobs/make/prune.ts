import { rm, stat } from 'node:fs/promises'
import { join } from 'node:path'

import type { Context } from '../../base/context.js'
import { ifPresent, listFolder } from '../../base/system/files.js'
import { fitsFolder } from '../../geometry/fit/kept.js'
import { pruneEarlierRecords } from '../../outputs/earlier-records.js'
import { pruneSteps } from '../../steps/step-store.js'
import { embeddedFolder } from '../workflows/saved-inputs.js'
import { freshFolder } from './takes.js'

const DAY_MS = 24 * 60 * 60_000

async function removeOldFiles(folder: string, olderThanMs: number): Promise<void> {
  for (const name of await listFolder(folder)) {
    const stats = await ifPresent(stat(join(folder, name)))
    if (stats?.isFile() && Date.now() - stats.mtimeMs >= olderThanMs)
      await rm(join(folder, name), { force: true })
  }
}

/**
 * Removes what the state folder knows of results and files that are gone, and gives the number of those files.
 * It comes before the pruning of runs, whose records it may need to keep their takes.
 */
export async function pruneMade(context: Context, olderThanDays: number): Promise<number> {
  const results = await pruneSteps(context)
  const earlierRequests = join(context.settings.stateDir, 'requests')
  for (const folder of [freshFolder(context), embeddedFolder(context), fitsFolder(context), earlierRequests])
    await removeOldFiles(folder, olderThanDays * DAY_MS)
  return results + (await pruneEarlierRecords(context))
}

import { join } from 'node:path'

import type { Context } from '../base/context.js'
import { ignoring } from '../base/debug.js'
import { LIMITS } from '../base/limits.js'
import { ifPresent } from '../base/system/files.js'
import { readFileTail } from '../base/text/tail.js'
import { readBackendLog } from '../modly/headless/logs.js'
import { findBackendInUse } from '../modly/headless/record.js'
import { isModlyElsewhere } from '../modly/location.js'

async function readModlyLog(context: Context): Promise<string | undefined> {
  const { settings } = context
  if (await findBackendInUse(settings)) return readBackendLog(context)
  if (await isModlyElsewhere(context)) return undefined
  return ifPresent(readFileTail(join(settings.userDataDir, 'logs', 'runtime.log'), LIMITS.logBytes))
}

/** Why Modly's latest scan skipped the extension in the folder of this name. Only its log tells. */
export async function findLoggedLoadError(context: Context, folderName: string): Promise<string | undefined> {
  const log = await readModlyLog(context).catch(ignoring("reading Modly's log"))
  const lastScan = log?.split('[Registry] Reloading extensions').at(-1)?.split('[Registry] MODELS_DIR').at(-1)
  return lastScan?.split(`ERROR loading extension '${folderName}': `)[1]?.split(/\r?\n/)[0]
}

import { rm } from 'node:fs/promises'
import { join } from 'node:path'

import { ignoring } from '../base/debug.js'
import type { Settings } from '../base/settings.js'
import { writeAtomically } from '../base/system/atomic-write.js'
import { exists } from '../base/system/files.js'
import { sha256 } from '../base/text/digest.js'
import { backendIdentity, isDefaultAddress, isLoopback } from './address.js'

// A tunnel that has dropped looks like a local Modly that is closed. An empty file for each address tells them apart.

const markPath = ({ stateDir, apiUrl }: Settings) =>
  join(stateDir, 'elsewhere', sha256(backendIdentity(apiUrl)).slice(0, 32))

/** Whether the address led to another machine when Modly last answered there. It sends no request. */
export async function wasModlyElsewhere(settings: Settings): Promise<boolean> {
  if (!isLoopback(settings.apiUrl)) return true
  return exists(markPath(settings)).catch(ignoring('reading where Modly was last seen', false))
}

/** The default address is never marked, since a closed app on this machine must stay possible to mend. */
export async function noteWhereModlyIs(settings: Settings, isElsewhere: boolean): Promise<void> {
  if (isDefaultAddress(settings.apiUrl) || isElsewhere === (await wasModlyElsewhere(settings))) return
  const path = markPath(settings)
  await (
    isElsewhere ? writeAtomically(path, '', { replace: true, isPrivate: true }) : rm(path, { force: true })
  ).catch(ignoring('noting where Modly is'))
}

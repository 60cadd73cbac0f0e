import type { Context } from '../../base/context.js'
import { isDefaultAddress } from '../address.js'
import { FOR_THIS_MACHINE, isModlyElsewhere, mustRunThere } from '../location.js'
import { findBackendInUse } from './record.js'

/** Whether the user has named a Modly on another machine. The default address names none, so it is not asked. */
export async function namesModlyElsewhere(context: Context): Promise<boolean> {
  const { settings } = context
  if (isDefaultAddress(settings.apiUrl) || (await findBackendInUse(settings))) return false
  return isModlyElsewhere(context)
}

/** Keeps a command that is meant for a Modly elsewhere from acting on the one here. `action` follows "cannot". */
export async function refuseIfMeantElsewhere(context: Context, action: string): Promise<void> {
  if (!(await namesModlyElsewhere(context))) return
  throw mustRunThere(context, `its API cannot ${action}`, `For a Modly on this machine, ${FOR_THIS_MACHINE}.`)
}

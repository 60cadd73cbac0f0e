import { createReadStream } from 'node:fs'
import { join } from 'node:path'

import type { Context } from '../../base/context.js'
import { ignoring, noteIgnored } from '../../base/debug.js'
import { writeAtomically } from '../../base/system/atomic-write.js'
import { type Journal, writeJournal } from './journal.js'

/** Holds the journal and the log of an extension's last installation that was taken back. */
export const rescueFolder = ({ settings }: Context, id: string) =>
  join(settings.stateDir, 'undone-setups', id)

/** Copies a setup's records out of a folder that is about to go. If that fails, the journal is given unchanged. */
export async function rescueSetup(context: Context, id: string, journal: Journal): Promise<Journal> {
  if (!journal.logPath) return journal
  const folder = rescueFolder(context, id)
  const rescued = { ...journal, logPath: join(folder, 'setup.log') }
  try {
    const log = createReadStream(journal.logPath).on('error', ignoring("reading a setup's log"))
    await writeAtomically(rescued.logPath, log, { replace: true, isPrivate: true })
    await writeJournal(folder, rescued)
    return rescued
  } catch (error) {
    noteIgnored('keeping the log of an abandoned setup', error)
    return journal
  }
}

import { createReadStream } from 'node:fs'
import { dirname } from 'node:path'
import { StringDecoder } from 'node:string_decoder'

import type { Context } from '../../base/context.js'
import { invalid } from '../../base/errors.js'
import { poll, type Polling, type WaitOptions } from '../../base/poll.js'
import { ifPresent, isFile, staysInside } from '../../base/system/files.js'
import { isHeld } from '../store/hold.js'
import { slotOf } from '../store/slot.js'
import { readJournal } from './journal.js'
import { statusCommand } from './lock.js'
import { rescueFolder } from './rescue.js'
import { readSetupStatus, type SetupStatus, type SetupTarget, statusOf } from './status.js'

/** Gives a function that passes on what a setup's log has gained since the last call. */
function logFollower(context: Context, { manifestId, targetPath }: SetupTarget) {
  const decoder = new StringDecoder('utf8')
  const offsets = new Map<string | null, number>()
  // The journal is a file in a third party's folder, so the path in it is not trusted.
  const isOwnLog = async (path: string) =>
    (await isFile(path)) &&
    ((await staysInside(targetPath, path)) || staysInside(rescueFolder(context, manifestId), path))

  return async ({ runId, logPath }: SetupStatus): Promise<void> => {
    if (!logPath || !(await isOwnLog(logPath))) return
    const start = offsets.get(runId) ?? 0
    const stream = createReadStream(logPath, { start })
    for await (const chunk of stream) context.log(decoder.write(chunk as Buffer))
    offsets.set(runId, start + stream.bytesRead)
  }
}

/** An installation that fails takes its folder away, and leaves no journal there or that of the previous version. */
async function readNextStatus(
  context: Context,
  target: SetupTarget,
  last: SetupStatus,
): Promise<SetupStatus> {
  const status = await readSetupStatus(context, target)
  if (status.runId === last.runId || Number(status.startedAt) > Number(last.startedAt)) return status
  const rescued = await readJournal(context, rescueFolder(context, target.manifestId))
  if (rescued?.runId === last.runId) return statusOf(target, rescued)
  return last.status === 'running' ? { ...last, status: 'interrupted', logPath: null } : last
}

function describeUnfinished(context: Context, target: SetupTarget, last: SetupStatus) {
  const { manifestId, targetPath, scope } = target
  const command = `${statusCommand(context, targetPath, scope === 'stage-journal')} --wait`
  return {
    subject: `The setup of ${manifestId}`,
    hint: `Wait again with \`${command}\`.`,
    details: { manifestId, targetPath, lastObservedRun: last, nextAction: { kind: 'poll_status', command } },
  }
}

export async function waitForSetup(
  context: Context,
  target: SetupTarget,
  { follow, ...wait }: WaitOptions & { follow: boolean },
): Promise<{ setupStatus: SetupStatus; meta: { terminal: true; polling: Polling } }> {
  const { manifestId, targetPath, scope } = target
  let status = await readSetupStatus(context, target)
  if (status.status === 'unknown') {
    throw invalid(`No setup has run in ${targetPath}, so there is nothing to wait for.`, {
      reason: 'no_journal',
      manifestId,
      targetPath,
      hint: 'Start one with `modly ext install`, `apply` or `setup`.',
    })
  }
  const copyLog = logFollower(context, target)
  const { polling } = await poll(context, {
    ...wait,
    read: async () => {
      const isChanging =
        scope === 'live-target-journal' && (await isHeld(slotOf(dirname(targetPath), manifestId)))
      status = await readNextStatus(context, target, status)
      if (follow) await ifPresent(copyLog(status))
      else if (status.status === 'running')
        context.progress({ message: `The setup of ${manifestId} is running` })
      // The log of a failed installation is about to move, and the answer should name its last place.
      return status.status !== 'running' && !(status.status === 'failed' && isChanging)
    },
    isFinished: (hasEnded) => hasEnded,
    unfinished: () => describeUnfinished(context, target, status),
  })
  return { setupStatus: status, meta: { terminal: true, polling } }
}

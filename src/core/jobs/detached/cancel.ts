import { setTimeout as sleep } from 'node:timers/promises'

import { type Context, uninterruptible, type Warning } from '../../base/context.js'
import { noteIgnored } from '../../base/debug.js'
import { ModlyError } from '../../base/errors.js'
import { checkProcess } from '../../base/system/process-identity.js'
import { endRuns } from './end-runs.js'
import type { MakeRecord } from './record.js'
import { askToCancel, currentMake, loadMake, saveMake } from './store.js'
import { type MakeStatus, presentMake } from './wait.js'

const POLL_MS = 25
/** A worker hears nothing while it simplifies a large mesh. Files are written atomically, so it can be killed. */
const PATIENCE_MS = 5000

async function hasStopped(context: Context, id: string): Promise<boolean> {
  const deadline = Date.now() + PATIENCE_MS
  while (Date.now() < deadline) {
    if ((await currentMake(context, id)).state !== 'running') return true
    await sleep(POLL_MS)
  }
  return false
}

/** Only the worker itself: on Windows its tree holds the queue's worker, which serves others too. */
function kill({ worker }: MakeRecord): void {
  try {
    if (checkProcess(worker) === 'running') process.kill(worker.pid, 'SIGKILL')
  } catch (error) {
    noteIgnored(`killing process ${worker.pid}`, error)
  }
}

async function stopWorker(context: Context, record: MakeRecord): Promise<void> {
  const { id, worker } = record
  await askToCancel(context, id)
  if (await hasStopped(context, id)) return
  kill(record)
  if (await hasStopped(context, id)) return
  throw new ModlyError(
    'TIMEOUT',
    `${id} was asked to stop, but its process ${worker.pid} has not answered.`,
    {
      hint: 'Cancel it again, or end that process yourself first.',
    },
  )
}

/** Ends a make and its runs, and keeps the files that are finished. One that has ended already stays as it is. */
export async function cancelMake(caller: Context, givenId: string): Promise<MakeStatus> {
  const context = uninterruptible(caller)
  const before = await currentMake(context, givenId)
  const { id } = before
  if (before.state === 'running') await stopWorker(context, before)

  const left = await loadMake(context, id)
  if (left?.state === 'running') {
    // Its worker is dead, and could not do this itself.
    const warnings: Warning[] = [...left.warnings]
    await endRuns({ ...context, warn: (warning) => warnings.push(warning) }, left)
    await saveMake(context, { ...left, state: 'cancelled', warnings })
  }
  return presentMake(context, await currentMake(context, id))
}

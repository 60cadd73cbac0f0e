import type { Context, Progress, Warning } from '../core/base/context.js'
import { noteIgnored } from '../core/base/debug.js'
import { messageOf, ModlyError } from '../core/base/errors.js'
import { killTree } from '../core/base/system/child-process.js'
import { identify } from '../core/base/system/process-identity.js'
import { handOver } from '../core/runs/local.js'
import { ending, type RunRecord, type Standing } from '../core/runs/record.js'
import { readSpool, removeSpool, type Spooled } from '../core/runs/spool.js'
import { loadRecord, runLogPath, updateRecord } from '../core/runs/store.js'
import { openRunLog } from './run-log.js'

/** Stores progress one write at a time. What comes during a write replaces anything that was waiting. */
function progressWriter(context: Context, record: RunRecord): (progress: Progress) => void {
  let latest: Partial<Standing> = {}
  let isScheduled = false
  return ({ message, percent }) => {
    latest = { ...latest, step: message, ...(percent !== undefined && { progress: Math.round(percent) }) }
    if (isScheduled) return
    isScheduled = true
    updateRecord(context, record, () => {
      isScheduled = false
      return latest
    }).catch((error: unknown) => {
      isScheduled = false
      noteIgnored('storing progress', error)
    })
  }
}

async function performJob(
  context: Context,
  record: RunRecord,
  spooled: Spooled,
): Promise<Partial<RunRecord>> {
  const { executeJob } = await import('../core/nodes/processes/execute.js')
  const result = await executeJob({ ...context, progress: progressWriter(context, record) }, spooled)
  return ending({ state: 'done', progress: 100, step: 'Done', ...result })
}

async function perform(context: Context, record: RunRecord): Promise<Partial<RunRecord>> {
  try {
    const spooled = await readSpool(context, record.id)
    await removeSpool(context, record.id)
    if (record.kind !== 'make') return await performJob(context, record, spooled)
    return await (await import('../core/jobs/detached/perform.js')).performMake(context, record, spooled)
  } catch (error) {
    const { hint, calls } = error instanceof ModlyError && error.kind !== 'MODLY_ERROR' ? error.toJSON() : {}
    return ending({ state: 'failed', error: { message: messageOf(error), hint, calls } })
  }
}

/** Does one run on this machine, a built-in, a process or a background make, and stores how it ended. */
export async function doLocalRun(context: Context, id: string): Promise<void> {
  const stored = await loadRecord(context, id)
  const record = stored && (await handOver(context, stored, identify()))
  if (record?.state !== 'running') return

  const log = openRunLog(runLogPath(context, id))
  const warnings: Warning[] = []
  const end = await perform({ ...context, log: log.write, warn: (warning) => warnings.push(warning) }, record)
  log.close()
  await updateRecord(context, record, { warnings, ...end })
  // Takes along any child that a process left running. On Windows a make's children include the queue's worker.
  if (record.kind !== 'make') killTree(identify())
}

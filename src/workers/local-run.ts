import type { Context, Progress, Warning } from '../core/base/context.js'
import { noteIgnored } from '../core/base/debug.js'
import { messageOf, ModlyError } from '../core/base/errors.js'
import { killTree } from '../core/base/system/child-process.js'
import { identify } from '../core/base/system/process-identity.js'
import type { JsonObject } from '../core/base/text/json.js'
import { performLocally } from '../core/nodes/local-work.js'
import { handOver } from '../core/runs/local.js'
import type { RunRecord } from '../core/runs/record.js'
import { failedSnapshot } from '../core/runs/run.js'
import { readSpool, removeSpool } from '../core/runs/spool.js'
import { finishRecord, loadRecord, runLogPath, updateRecord } from '../core/runs/store.js'
import { openRunLog } from './run-log.js'

/** Stores progress one write at a time. What comes during a write replaces anything that was waiting. */
function progressWriter(context: Context, record: RunRecord): (progress: Progress) => void {
  let latest: JsonObject = {}
  let isScheduled = false
  return ({ message, percent }) => {
    latest = { ...latest, step: message, ...(percent !== undefined && { progress: Math.round(percent) }) }
    if (isScheduled) return
    isScheduled = true
    updateRecord(context, record, ({ snapshot }) => {
      isScheduled = false
      return { snapshot: { ...snapshot, ...latest } }
    }).catch((error: unknown) => {
      isScheduled = false
      noteIgnored('storing progress', error)
    })
  }
}

async function perform(context: Context, { id }: RunRecord): Promise<JsonObject> {
  const spooled = await readSpool(context, id)
  await removeSpool(context, id)
  return performLocally(context, id, spooled)
}

/** Does one run of the local engine or the built-in model, and stores how it ended. */
export async function doLocalRun(context: Context, id: string): Promise<void> {
  const stored = await loadRecord(context, id)
  const record = stored && (await handOver(context, stored, identify()))
  if (record?.phase !== 'active') return

  const log = openRunLog(runLogPath(context, id))
  const warnings: Warning[] = []
  const reporting = {
    progress: progressWriter(context, record),
    log: log.write,
    warn: (warning: Warning) => warnings.push(warning),
  }
  const last = await perform({ ...context, ...reporting }, record).then(
    (result) => ({ progress: 100, step: 'Done', ...result }),
    (error: unknown) => ({
      ...failedSnapshot(record.kind, messageOf(error)),
      ...(error instanceof ModlyError && error.kind !== 'MODLY_ERROR' && { hint: error.hint }),
    }),
  )
  log.close()
  await finishRecord(context, record, { ...last, ...(warnings.length > 0 && { warnings }) })
  // Takes along any child that the process left running.
  killTree(identify())
}

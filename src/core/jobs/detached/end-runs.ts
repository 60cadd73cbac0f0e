import type { Context } from '../../base/context.js'
import { isError, messageOf } from '../../base/errors.js'
import { cancelRun } from '../../runs/cancel.js'
import { findRecord } from '../../runs/store.js'
import type { MakeRecord } from './record.js'
import { allMakes, isCancelAsked, isGoing } from './store.js'

type NotedRun = MakeRecord['runs'][number]

/** The runs that other makes are waiting for, and those that one of them began. */
async function runsOfOthers(context: Context, ownId: string) {
  const [needed, begun] = [new Set<string>(), new Set<string>()]
  for await (const other of allMakes(context)) {
    if (other.id === ownId) continue
    const isWaiting = isGoing(other) && !(await isCancelAsked(context, other.id))
    for (const { runId, isReused } of other.runs) {
      if (isWaiting) needed.add(runId)
      if (!isReused) begun.add(runId)
    }
  }
  return { needed, begun }
}

async function endRun(context: Context, run: NotedRun, isSpared: boolean): Promise<void> {
  if ((await findRecord(context, run.runId))?.phase === 'finished') return
  const message = `Run ${run.runId} goes on, because another make shares it.`
  if (isSpared) context.warn({ code: 'RUN_SHARED', message })
  else await cancelRun(context, run)
}

/** Cancels the runs of a make that has stopped, but for those that are another's too. */
export async function endRuns(
  context: Context,
  { id, runs }: Pick<MakeRecord, 'id' | 'runs'>,
): Promise<void> {
  if (runs.length === 0) return
  // What is wrong with another make's record is no news of this one.
  const { needed, begun } = await runsOfOthers({ ...context, warn: () => undefined }, id)
  // The last first, or cancelling one would start the next.
  for (const run of [...runs].reverse()) {
    const isSpared = needed.has(run.runId) || (run.isReused && !begun.has(run.runId))
    await endRun(context, run, isSpared).catch((error: unknown) => {
      if (isError(error, 'NOT_FOUND')) return
      const message = `Run ${run.runId} may still be going. ${messageOf(error)}`
      context.warn({ code: 'CANCEL_UNCONFIRMED', message })
    })
  }
}

import type { Context } from '../base/context.js'
import { ignoring } from '../base/debug.js'
import { ModlyError } from '../base/errors.js'
import { hint } from '../base/hint.js'
import { checkHealth, requireBackend } from '../modly/health.js'
import { fetchUnfinishedRuns, type ListedRun } from '../modly/run-list.js'
import { statusOf } from './present.js'
import { modlyQueue, unfinishedRuns, withQueueLock } from './queue.js'
import { hasEnded, type RunRecord } from './record.js'
import { callTo } from './recovery.js'
import { refreshIfPossible } from './refresh.js'

/** Our generation that this Modly is doing, or is about to. */
export async function findActiveRun(context: Context): Promise<RunRecord | undefined> {
  for await (const stored of unfinishedRuns(context, modlyQueue(context))) {
    const record = await refreshIfPossible(context, stored)
    if (!hasEnded(record)) return record
  }
  return undefined
}

/** The unfinished runs of Modly's window and of other clients, where a Modly is up and lists its runs. */
export async function findOtherRuns(context: Context): Promise<ListedRun[]> {
  const listed = (await checkHealth(context)).state === 'up' && (await fetchUnfinishedRuns(context))
  if (!listed) return []
  const own = new Set<string | undefined>()
  for await (const { remoteId } of unfinishedRuns(context, modlyQueue(context))) own.add(remoteId)
  return listed.filter(({ runId }) => !own.has(runId))
}

export function describeOtherRun({ runId, modelId, workflowName }: ListedRun): string {
  const what = modelId ?? (workflowName ? `the workflow "${workflowName}"` : 'a workflow')
  return `Run ${runId} of ${what}, begun in Modly's window or by another client,`
}

async function refuseIfBusy(context: Context): Promise<void> {
  const override = context.surface === 'cli' ? ', or pass --force' : ''
  const active = await findActiveRun(context)
  if (active) {
    throw new ModlyError('BACKEND_BUSY', `Run ${active.runId} is not finished, and this would break it.`, {
      hint: hint`Wait for it with ${callTo('wait', active)}, cancel it${override}.`,
      details: { runId: active.runId, kind: active.kind, status: statusOf(active) },
    })
  }
  const [other] = await findOtherRuns(context)
  if (!other) return
  throw new ModlyError(
    'BACKEND_BUSY',
    `${describeOtherRun(other)} is not finished, and this would break it.`,
    {
      hint: `Wait until \`modly runs list\` no longer shows it, end it where it was begun${override}.`,
      details: { ...other, reason: 'other_client' },
    },
  )
}

/** Does `work`, which would break a generation, unless one is going. None of ours starts until the work is done. */
export async function whileIdle<T>(
  context: Context,
  { force }: { force: boolean },
  work: () => Promise<T>,
): Promise<T> {
  if (force) return work()
  await requireBackend(context)
  return withQueueLock(context, modlyQueue(context), async () => {
    await refuseIfBusy(context)
    return work()
  })
}

const GLANCE_MS = 2000

/** As `findOtherRuns`, for a listing that a silent Modly must not hold up. */
export function glanceAtOtherRuns(context: Context): Promise<ListedRun[]> {
  const looking = { ...context, signal: AbortSignal.timeout(GLANCE_MS) }
  return findOtherRuns(looking).catch(ignoring("looking at Modly's list of runs", []))
}

/** Looking also stores the result of a run that has just finished, which Modly is about to forget. */
export async function warnOfUnfinishedRun(context: Context): Promise<void> {
  const looking = { ...context, signal: AbortSignal.timeout(GLANCE_MS) }
  const run = await findActiveRun(looking).catch(ignoring('looking for an unfinished run'))
  if (!run) return
  context.warn({
    code: 'RUN_UNFINISHED',
    message: `Run ${run.runId} was not finished. A run that had begun is lost, and queued ones go on at the next start unless you cancel them; see \`modly runs list\`.`,
  })
}

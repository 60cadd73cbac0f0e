import type { Context } from '../base/context.js'
import { ignoring } from '../base/debug.js'
import { ModlyError } from '../base/errors.js'
import { requireBackend } from '../modly/health.js'
import { modlyQueue, unfinishedRuns, withQueueLock } from './queue.js'
import type { RunRecord } from './record.js'
import { commandFor } from './recovery.js'
import { refreshIfPossible } from './refresh.js'

/** Our generation that this Modly is doing, or is about to. Runs begun in Modly's window cannot be seen. */
export async function findActiveRun(context: Context): Promise<RunRecord | undefined> {
  for await (const stored of unfinishedRuns(context, modlyQueue(context))) {
    const record = await refreshIfPossible(context, stored)
    if (record.phase !== 'finished') return record
  }
  return undefined
}

/** Does `work`, which would break a generation, unless one is going. None starts until the work is done. */
export async function whileIdle<T>(
  context: Context,
  { force }: { force: boolean },
  work: () => Promise<T>,
): Promise<T> {
  if (force) return work()
  await requireBackend(context)
  return withQueueLock(context, modlyQueue(context), async () => {
    const active = await findActiveRun(context)
    if (!active) return work()
    const override = context.surface === 'cli' ? ', or pass --force' : ''
    throw new ModlyError('BACKEND_BUSY', `Run ${active.runId} is not finished, and this would break it.`, {
      hint: `Wait for it with \`${commandFor('wait', active)}\`, cancel it${override}.`,
      details: { runId: active.runId, kind: active.kind, status: active.snapshot.status },
    })
  })
}

const LAST_LOOK_MS = 2000

/** Looking also stores the result of a run that has just finished, which Modly is about to forget. */
export async function warnOfUnfinishedRun(context: Context): Promise<void> {
  const looking = { ...context, signal: AbortSignal.timeout(LAST_LOOK_MS) }
  const run = await findActiveRun(looking).catch(ignoring('looking for an unfinished run'))
  if (!run) return
  context.warn({
    code: 'RUN_UNFINISHED',
    message: `Run ${run.runId} was not finished. A run that had begun is lost, and queued ones go on at the next start unless you cancel them; see \`modly runs list\`.`,
  })
}

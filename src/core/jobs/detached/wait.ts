import type { Context } from '../../base/context.js'
import { isError, ModlyError } from '../../base/errors.js'
import { hasEnded, type RunRecord } from '../../runs/record.js'
import { nextActionAfterWait } from '../../runs/recovery.js'
import { waitForRun } from '../../runs/wait.js'
import { shownResults } from './brief.js'
import { currentMake, errorOf, reportOf } from './report.js'

export const MAKE_STATES = ['running', 'done', 'failed', 'cancelled'] as const

export function stateOfMake(record: RunRecord): (typeof MAKE_STATES)[number] {
  if (!hasEnded(record)) return 'running'
  return record.state === 'done' || record.state === 'cancelled' ? record.state : 'failed'
}

/** A make as its callers see it. Its warnings go to the context. */
export function presentMake({ warn }: Context, record: RunRecord) {
  const { id: makeId, step: message = 'Starting', progress: percent } = record
  const report = reportOf(record)
  const { summary, outDir, gallery, preview, previewOf } = report
  const state = stateOfMake(record)
  const results = shownResults(report)
  record.warnings?.forEach(warn)
  return {
    makeId,
    state,
    // A long generation is waited for many times, so each answer is kept short.
    results: state === 'running' ? results.filter((result) => result.error) : results,
    summary,
    outDir,
    gallery,
    preview,
    previewOf,
    error: errorOf(record)?.toJSON(),
    ...(state === 'running' && { progress: { message, percent }, nextAction: nextActionAfterWait(record) }),
  }
}

export type MakeStatus = ReturnType<typeof presentMake>

/** One whose checks are still going may yet leave its work to another, which is then followed. */
async function follow(context: Context, id: string, timeoutMs: number): Promise<RunRecord> {
  const deadline = Date.now() + timeoutMs
  for (let left = timeoutMs; ; left = Math.max(deadline - Date.now(), 0)) {
    const record = await currentMake(context, id)
    if (hasEnded(record)) return record
    await waitForRun(context, record, { timeoutMs: left })
  }
}

/** Gives a make when it has ended, or as it stands after `timeoutMs`. However it ended, that is no error. */
export async function watchMake(context: Context, id: string, timeoutMs: number): Promise<MakeStatus> {
  try {
    return presentMake(context, await follow(context, id, timeoutMs))
  } catch (error) {
    if (!isError(error, 'TIMEOUT')) throw error
    return presentMake(context, await currentMake(context, id))
  }
}

/** For a shell, where only a make that is done may exit with 0. */
export async function waitUntilDone(context: Context, id: string, timeoutMs: number): Promise<MakeStatus> {
  const record = await follow(context, id, timeoutMs)
  const data = presentMake(context, record)
  if (record.state === 'done') return data
  const hint = 'What was finished is kept. Run the same command again to do the rest.'
  throw (errorOf(record) ?? new ModlyError('RUN_CANCELLED', `${id} was cancelled.`, { hint })).with({ data })
}

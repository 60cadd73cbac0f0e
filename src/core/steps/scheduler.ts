import { setMaxListeners } from 'node:events'

import pLimit from 'p-limit'

import { type Context, uninterruptible } from '../base/context.js'
import { cancelIfQueued } from '../runs/cancel.js'
import { localRunLimit } from '../runs/local.js'
import type { Batch } from './batch.js'
import { JobRun, type Task, type Work } from './job-run.js'
import { type Leg, legsOf, turnsOf } from './legs.js'
import { BatchProgress } from './progress.js'

/** One run is at Modly and two wait in the queue, so Modly never waits for us. */
const MODLY_LANES = 3

interface Turn {
  /** Its first run has begun, so the next job may follow it into the queue. */
  hasBegun: Promise<void>
  /** Its last run has begun, so a run of another model may follow. */
  isQueued: Promise<void>
  hasEnded: Promise<void>
}

function takeTurn<W extends Work>(run: JobRun<W>, { stages }: Leg): Turn {
  const signals = new Map<unknown, () => void>()
  const begun = (stage: unknown) => new Promise<void>((resolve) => signals.set(stage, resolve))
  const first = begun(stages[0])
  const last = stages.length > 1 ? begun(stages.at(-1)) : first
  const hasEnded = run.run(stages, (stage) => signals.get(stage)?.())
  return { hasBegun: Promise.race([first, hasEnded]), isQueued: Promise.race([last, hasEnded]), hasEnded }
}

/** When a batch stops, the run at Modly goes on, but those that were only lined up behind it should not start. */
async function withdrawWaiting(context: Context, { going }: Batch): Promise<void> {
  for (const run of [...going].reverse())
    if (!run.isReused) await cancelIfQueued(uninterruptible(context), run)
}

/**
 * Runs jobs to their ends, with as few changes of model as their order allows. Local stages and saving overlap with
 * Modly's work. A failure goes to its job, and `batch` judges whether the others go on.
 */
export async function schedule<W extends Work>(
  context: Context,
  jobs: readonly Task<W>[],
  batch: Batch,
): Promise<void> {
  const cores = localRunLimit(context.settings.env)
  // Every job under way listens for Ctrl-C.
  setMaxListeners(0, context.signal)
  const progress = new BatchProgress(context, jobs)
  const locally = pLimit(cores)
  const turns = new Set<Turn>()
  const begunJobs = new Map<Task<W>, { run: JobRun<W>; isReady: Promise<void> }>()
  let loaded: string | undefined

  for (const [job, leg] of turnsOf(jobs)) {
    const isFirstLeg = leg === legsOf(job.pipeline)[0]
    const state = isFirstLeg
      ? { run: new JobRun(context, job, batch, progress), isReady: undefined }
      : begunJobs.get(job)
    await state?.isReady
    if (!state || state.run.isOver) continue
    if (leg.modelId !== loaded) await Promise.all([...turns].map(({ isQueued }) => isQueued))
    loaded = leg.modelId
    const lanes = () => leg.stages.at(-1)?.node.elsewhere?.lanes() ?? (leg.modelId ? MODLY_LANES : cores + 1)
    while (turns.size >= lanes()) await Promise.race([...turns].map(({ hasEnded }) => hasEnded))
    if (context.signal.aborted || batch.stoppedBy) break

    const { run } = state
    const turn = takeTurn(run, leg)
    turns.add(turn)
    const isReady = turn.hasEnded.then(async () => {
      turns.delete(turn)
      const isLastLeg = leg === legsOf(job.pipeline).at(-1)
      if (leg.tail.length > 0) await locally(() => run.run(leg.tail))
      if (isLastLeg) await locally(() => run.finish())
      if (run.isOver) begunJobs.delete(job)
      if (batch.stoppedBy) await withdrawWaiting(context, batch)
    })
    begunJobs.set(job, { run, isReady })
    await turn.hasBegun
  }
  await Promise.all([...begunJobs.values()].map(({ isReady }) => isReady))
  if (context.signal.aborted && jobs.length > 1) await withdrawWaiting(context, batch)
}

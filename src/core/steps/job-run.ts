import type { Context } from '../base/context.js'
import { type ModlyError, toModlyError } from '../base/errors.js'
import { fingerprint } from '../base/text/digest.js'
import { inputProblem } from '../nodes/inputs.js'
import type { Step } from '../nodes/node.js'
import type { Value } from '../nodes/values.js'
import { failureOf } from '../runs/outcome.js'
import { type Pipeline, type Stage, stepOf } from './pipeline.js'
import type { BatchProgress } from './progress.js'
import { requireUnchanged, type Result, resultOf } from './results.js'
import { type Asker, obtainRun, type StepRun, waitForStep } from './step-runs.js'
import { keyOf } from './step-store.js'

/** One input's way through a pipeline, as its builder hands it to the scheduler. */
export interface Job {
  /** The input's name, for progress. */
  label: string
  pipeline: Pipeline
  /** Wraps the context in which the job's work is done. */
  scope: (context: Context) => Context
  /** Called at the job's turn, which may be hours after the checks. Undefined means that nothing needs to run. */
  begin: (context: Context) => Promise<Beginning | undefined>
  /** Told of each run when it has begun, and again when its engine's own id is known. */
  noteRun: (stage: Stage, run: StepRun) => void
  /** Takes the value of every stage that succeeded, and gives a word for how the job ended. */
  finish: (context: Context, results: ReadonlyMap<string, Result>) => Promise<string>
  fail: (error: ModlyError) => void
}

export interface Beginning {
  sources: Iterable<[string, Value]>
  asker: Omit<Asker, 'prefersQueue'>
}

/** What the jobs of one batch have in common. */
export interface Batch {
  context: Context
  progress: BatchProgress
  prefersQueue: boolean
  /** The runs that have begun and not ended. */
  going: Set<StepRun>
  /** The run of each shared stage. */
  shared: Map<string, Promise<StepRun>>
  /** A failure that every further job would meet too. */
  fatal?: ModlyError
}

/** Each further job would wait out the same silence, or make the same unusable kind of result. */
const isFatal = ({ kind, details }: ModlyError) =>
  (kind === 'BACKEND_UNAVAILABLE' && details?.check === '/health') || details?.reason === 'cannot_be_finished'

/** A job under way. Its methods never throw: a failure ends the job, and later calls do nothing. */
export class JobRun {
  private readonly context: Context
  private readonly values = new Map<string, Result>()
  private readonly unrun: Set<Stage>
  private readonly keys: string[] = []
  private beginning: Promise<Beginning['asker'] | undefined> | undefined
  /** The branches that failed, and the stages that were left out with them. */
  private readonly lost = new Set<string>()
  private branchFailure: ModlyError | undefined
  isOver = false

  constructor(
    private readonly job: Job,
    private readonly batch: Batch,
  ) {
    this.context = job.scope(batch.context)
    this.unrun = new Set(job.pipeline.stages)
  }

  /** `onBegun` is called for each stage once its run has its place in the queue. */
  run(stages: readonly Stage[], onBegun?: (stage: Stage) => void): Promise<void> {
    return this.attempt(async () => {
      if (this.batch.fatal && stages.length > 0) throw this.batch.fatal
      const asker = await (this.beginning ??= this.begin())
      if (asker) for (const stage of stages) await this.runInBranch(stage, asker, () => onBegun?.(stage))
    })
  }

  finish(): Promise<void> {
    return this.attempt(async () => {
      for (const { stage } of this.job.pipeline.outputs) await this.requireIntact(stage.id)
      const outcome = await this.job.finish(this.context, this.values)
      if (this.branchFailure) throw this.branchFailure
      this.end(outcome)
    })
  }

  private async attempt(work: () => Promise<void>): Promise<void> {
    if (this.isOver || this.context.signal.aborted) return
    try {
      await work()
    } catch (thrown) {
      if (this.batch.context.signal.aborted) return
      const error = toModlyError(thrown)
      if (isFatal(error)) this.batch.fatal = error
      this.job.fail(error)
      this.end(`failed: ${error.message}`)
    }
  }

  private end(outcome: string): void {
    this.isOver = true
    this.values.clear()
    this.batch.progress.endJob(this.job, outcome, this.unrun)
  }

  private async begin(): Promise<Beginning['asker'] | undefined> {
    const beginning = await this.job.begin(this.context)
    for (const [id, value] of beginning?.sources ?? []) this.values.set(id, value)
    return beginning?.asker
  }

  private async requireIntact(id: string): Promise<void> {
    const value = this.values.get(id)
    if (value) await requireUnchanged(this.context, value)
  }

  /** Equal steps within a job, such as the passes of a loop, are there to give different results. */
  private distinctKey(step: Step): string {
    const key = keyOf(step)
    const repeats = this.keys.filter((earlier) => earlier === key).length
    this.keys.push(key)
    return repeats === 0 ? key : fingerprint({ key, repeats })
  }

  private obtain(stage: Stage, step: Step, key: string, asker: Beginning['asker']): Promise<StepRun> {
    const { shared, prefersQueue } = this.batch
    const earlierKey = stage === this.job.pipeline.stages[0] ? asker.earlierKey : undefined
    const run =
      shared.get(key) ??
      obtainRun(this.context, step, key, { ...asker, prefersQueue, earlierKey, obstacle: stage.obstacle })
    if (stage.isShared) shared.set(key, run)
    return run
  }

  private async runInBranch(stage: Stage, asker: Beginning['asker'], onBegun: () => void): Promise<void> {
    const { id, branch, wires } = stage
    if (branch === undefined) return this.runStage(stage, asker, onBegun)
    try {
      if (this.lost.has(branch) || wires.some(({ from }) => this.lost.has(from))) this.lost.add(id)
      else await this.runStage(stage, asker, onBegun)
    } catch (thrown) {
      const error = toModlyError(thrown)
      if (isFatal(error) || this.context.signal.aborted) throw error
      this.branchFailure ??= error
      this.lost.add(id).add(branch)
    }
  }

  private async runStage(stage: Stage, asker: Beginning['asker'], onBegun: () => void): Promise<void> {
    const { context, job, batch } = this
    const step = stepOf(stage, this.values)
    // An earlier node may have given another kind than it declares.
    const problem = stage.isUnchecked ? undefined : inputProblem(step)
    if (problem) throw problem
    for (const { from } of stage.wires) await this.requireIntact(from)
    const stepKey = this.distinctKey(step)
    const begun = await this.obtain(stage, step, stepKey, asker)
    job.noteRun(stage, begun)
    batch.going.add(begun)
    onBegun()

    this.unrun.delete(stage)
    const { report, end } = batch.progress.begin(job, stage)
    const run = await waitForStep({ ...context, progress: report }, step, begun).finally(() =>
      end(!begun.isReused),
    )
    batch.going.delete(begun)
    if (typeof run.modlyRunId === 'string') job.noteRun(stage, { ...begun, runId: run.modlyRunId })
    if (Array.isArray(run.warnings)) run.warnings.forEach(context.warn)
    const failure = failureOf(run)
    if (failure) throw failure
    this.values.set(stage.id, { ...(await resultOf(context, step, run)), stepKey })
  }
}

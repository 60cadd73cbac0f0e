import type { Context } from '../base/context.js'
import { type ModlyError, toModlyError } from '../base/errors.js'
import { inputProblem } from '../nodes/inputs.js'
import type { Value } from '../nodes/values.js'
import { type Batch, isFatal } from './batch.js'
import type { KeyedStep } from './keys.js'
import { type Pipeline, type Stage, stepOf } from './pipeline.js'
import type { BatchProgress } from './progress.js'
import { requireUnchanged } from './results.js'
import { type Result, runStep, type StepRun } from './step-runs.js'
import type { StepQuery } from './step-store.js'

/** What a job has, and what it still has to run. Both maps are by the ids that the pipeline's wires use. */
export interface Work {
  sources: ReadonlyMap<string, Value>
  results: Map<string, Result>
  steps: ReadonlyMap<string, KeyedStep & StepQuery>
}

/** A job as the scheduler sees it. */
export interface Task<W extends Work = Work> {
  /** The input's name, for progress. */
  label: string
  pipeline: Pipeline
  /** Wraps the context in which the job's work is done. */
  scope: (context: Context) => Context
  /** Called at the job's turn, which may be hours after the checks. */
  begin: (context: Context) => Promise<W>
  /** Told of each run when it has begun, and again when its engine's own id is known. */
  noteRun: (stage: Stage, run: StepRun) => void
  /** Gets the results of every stage that succeeded, and gives a word for how the job ended. */
  finish: (context: Context, work: W) => Promise<string>
  /** Gives the error as it is reported, or undefined if the job is to be tried again. */
  fail: (context: Context, error: ModlyError, work: W | undefined) => Promise<ModlyError | undefined>
}

const SAVING = 'saving'

/** A job under way. Its methods never throw: a failure ends the job, and later calls do nothing. */
export class JobRun<W extends Work> {
  private readonly context: Context
  private readonly unrun: Set<Stage>
  private work: W | undefined
  /** The branches that failed, and the stages that were left out with them. */
  private readonly lost = new Set<string>()
  private branchFailure: ModlyError | undefined
  /** Where a failure would be counted. */
  private place = SAVING
  isOver = false

  constructor(
    context: Context,
    private readonly task: Task<W>,
    private readonly batch: Batch,
    private readonly progress: BatchProgress,
  ) {
    this.context = task.scope(context)
    this.unrun = new Set(task.pipeline.stages)
  }

  /** `onBegun` is called for each stage once its run has its place in the queue. */
  run(stages: readonly Stage[], onBegun?: (stage: Stage) => void): Promise<void> {
    return this.attempt(async (work) => {
      for (const stage of stages) {
        if (work.steps.has(stage.id)) await this.runInBranch(work, stage, () => onBegun?.(stage))
        if (this.isOver) return
        onBegun?.(stage)
      }
    })
  }

  finish(): Promise<void> {
    return this.attempt(async (work) => {
      if (!this.branchFailure) this.place = SAVING
      const outcome = await this.task.finish(this.context, work)
      if (this.branchFailure) throw this.branchFailure
      this.batch.noteSuccess(SAVING)
      this.end(outcome)
    })
  }

  private async attempt(act: (work: W) => Promise<void>): Promise<void> {
    const { context, task, batch } = this
    const isInterrupted = () => context.signal.aborted
    if (this.isOver || isInterrupted()) return
    try {
      await act((this.work ??= await task.begin(context)))
    } catch (thrown) {
      const cause = toModlyError(thrown)
      // A run that was withdrawn when the batch stopped is left to do.
      if (isInterrupted() || (batch.stoppedBy && cause.kind === 'RUN_CANCELLED')) {
        this.end()
        return
      }
      const error = await task.fail(context, cause, this.work)
      if (error) batch.noteFailure(this.place, error)
      this.end(error ? `failed: ${error.message}` : 'needs another take')
    }
  }

  private end(outcome?: string): void {
    this.isOver = true
    this.work = undefined
    if (outcome) this.progress.endJob(this.task, outcome, this.unrun)
  }

  private async runInBranch(work: W, stage: Stage, onBegun: () => void): Promise<void> {
    const { id, branch, wires } = stage
    if (this.batch.stoppedBy) {
      this.end()
      return
    }
    if (branch === undefined) return this.runStage(work, stage, onBegun)
    try {
      if (this.lost.has(branch) || wires.some(({ from }) => this.lost.has(from))) this.lost.add(id)
      else await this.runStage(work, stage, onBegun)
    } catch (thrown) {
      const error = toModlyError(thrown)
      if (isFatal(error) || this.context.signal.aborted) throw error
      this.branchFailure ??= error
      this.lost.add(id).add(branch)
    }
  }

  private async runStage({ sources, results, steps }: W, stage: Stage, onBegun: () => void): Promise<void> {
    const { context, task, batch } = this
    const keyed = steps.get(stage.id)
    if (!keyed) return
    this.place = stage.node.id
    const values = new Map([...sources, ...[...results].map(([id, { value }]) => [id, value] as const)])
    const step = stepOf(keyed.stage, values)
    // An earlier node may have given another kind than it declares.
    const problem = stage.isUnchecked ? undefined : inputProblem(step)
    if (problem) throw problem
    const before = keyed.needs.flatMap((id) => results.get(id)?.entry ?? [])
    for (const { result } of before) await requireUnchanged(context, result)

    this.unrun.delete(stage)
    const { report, end } = this.progress.begin(task, stage)
    let going: StepRun | undefined
    const onRun = (run: StepRun) => {
      if (going) batch.going.delete(going)
      batch.going.add((going = run))
      task.noteRun(stage, run)
      onBegun()
    }
    const runIds = [...new Set(before.flatMap((entry) => entry.runIds))]
    const order = { ...keyed, runIds, obstacle: stage.obstacle, onRun }
    const shared = batch.steps.get(keyed.key)
    const running = shared ?? runStep({ ...context, progress: report }, step, order, batch)
    batch.steps.set(keyed.key, running)
    if (shared) onBegun()
    try {
      const result = await running
      batch.steps.delete(keyed.key)
      batch.noteSuccess(stage.node.id)
      results.set(stage.id, shared ? { ...result, isReused: true } : result)
    } finally {
      end(going?.isReused === false)
      if (going && !context.signal.aborted) batch.going.delete(going)
    }
  }
}

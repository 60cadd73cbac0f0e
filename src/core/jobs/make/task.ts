import type { Context, Warning } from '../../base/context.js'
import { ignoring } from '../../base/debug.js'
import { ModlyError } from '../../base/errors.js'
import { withWorkspaceFile } from '../../modly/workspace.js'
import { nounOf } from '../../nodes/kinds.js'
import type { Finishers } from '../../outputs/finishers.js'
import type { MadeFolders } from '../../outputs/made-folders.js'
import type { Batch } from '../../steps/batch.js'
import type { Task } from '../../steps/job-run.js'
import type { Stage } from '../../steps/pipeline.js'
import type { StepRun } from '../../steps/step-runs.js'
import { adoptStep, markBroken } from '../../steps/step-store.js'
import { deliver, revisit, valueAt } from './deliver.js'
import { hasTakes, type Job } from './job.js'
import { plannedResult, savedResult, seedOf, warningsOf } from './notes.js'
import { savePreview } from './pictures.js'
import { latestRecords, type Plan, planJob } from './plan.js'
import type { MakeWatcher } from './request.js'
import { labelOf, type MakeResult } from './result.js'
import { readSources } from './sources.js'
import type { Takes } from './takes.js'

/** What the jobs of one command share. */
export interface Session {
  folders: MadeFolders
  takes: Takes
  batch: Batch
  finishers: Finishers
  watcher: MakeWatcher | undefined
}

/** Whether the job's take becomes the chosen one once it is saved. */
export const choosesTake = (job: Job) =>
  hasTakes(job) && !job.takesPath && Boolean(job.options.take ?? (job.options.fresh || job.faults.length))

export function addWarning(result: MakeResult, warning: Warning): void {
  if (!result.warnings?.some(({ message }) => message === warning.message))
    result.warnings = [...(result.warnings ?? []), warning]
}

/** Takes one job through the scheduler, and fills in `result` as it goes. */
export class MakeTask implements Task<Plan> {
  /** The task for the next take, if this one's did not pass. */
  retake: MakeTask | undefined
  private runIds: Map<string, string> | undefined

  constructor(
    private readonly session: Session,
    readonly job: Job,
    private readonly result: MakeResult,
  ) {}

  get label() {
    return (
      labelOf(this.job.input) +
      (this.job.takesPath || this.job.faults.length > 0 ? `, take ${this.job.take}` : '')
    )
  }

  get pipeline() {
    return this.job.pipeline
  }

  scope(context: Context): Context {
    const warn = (warning: Warning) => {
      addWarning(this.result, warning)
      context.warn(warning)
    }
    return { ...context, warn }
  }

  async begin(context: Context): Promise<Plan> {
    const { job, session } = this
    const read = latestRecords(context, session.folders)
    const plan = await planJob(context, session.folders, { job, sources: await readSources(job), read })
    plan.notices.forEach(context.warn)
    this.result.seed = seedOf(plan)
    for (const { key, entry } of plan.results.values()) await adoptStep(context, key, entry)
    return plan
  }

  noteRun(stage: Stage, run: StepRun): void {
    this.runIds = (this.runIds ?? new Map<string, string>()).set(stage.id, run.runId)
    this.result.runIds = [...this.runIds.values()]
    this.session.watcher?.onRun(this.result, run)
  }

  async finish(context: Context, plan: Plan): Promise<string> {
    const { job, result, session } = this
    const { finishers } = session
    const saved = []
    const warnings = result.warnings ?? []
    for (const file of plan.files) {
      const { current, target } = file
      const delivery = { plan, file, finishers, warnings }
      const value = valueAt(plan, target.from)
      const record = current
        ? await revisit(context, delivery, current)
        : value && (await deliver(context, delivery, value))
      if (record) saved.push({ path: target.path, record })
      if (current && record) for (const warning of warningsOf(record)) addWarning(result, warning)
    }
    const [main] = saved
    if (!main || saved.length < plan.files.length) {
      result.outs = savedResult(saved).outs ?? []
      return 'incomplete'
    }
    if (choosesTake(job)) await session.takes.choose(job, plan.sources, job.take ?? 1)
    const isNew = plan.files.some(({ current }) => !current)
    const reused = isNew && [...plan.results.values()].some(({ isReused }) => isReused)
    Object.assign(result, savedResult(saved), { reused })
    const tools = { finishers, read: latestRecords(context, session.folders) }
    const preview = await savePreview(context, tools, plan, main.record)
    if (preview) result.preview = preview
    this.runIds = undefined
    return (result.status = isNew ? 'done' : 'skipped')
  }

  async fail(context: Context, cause: ModlyError, plan: Plan | undefined): Promise<ModlyError | undefined> {
    const { job, result } = this
    const broken =
      plan && cause.details?.reason !== 'failed_check' ? await this.findBroken(context, plan) : undefined
    let error = broken ?? cause
    const { retakes = 0 } = job.options
    if (retakes > 0 && (broken ?? cause.details?.reason === 'failed_check')) {
      const take = job.take ?? 1
      const faults = [...job.faults, `Take ${take}: ${error.message}`]
      if (hasTakes(job) && faults.length <= retakes) {
        const next = { ...job, take: take + 1, faults }
        Object.assign(result, plannedResult(next), { warnings: undefined, chosenTake: undefined })
        this.scope(context).warn({
          code: 'RETAKEN',
          message: `${labelOf(job.input)} gets another take. ${faults.at(-1)}`,
        })
        this.retake = new MakeTask(this.session, next, result)
        return undefined
      }
      error = new ModlyError('RUN_FAILED', `No take passed its checks. ${faults.join(' ')}`, {
        hint: `Use a picture of the whole subject on a plain background, or raise --retakes. To save one anyway, leave out --retakes and pass --take ${take}.`,
        details: { reason: 'no_take_passed', faults },
      })
    }
    Object.assign(result, { status: 'failed', error })
    this.runIds = undefined
    return error
  }

  /** Looks for the first of a failed job's results that cannot be read, and keeps it and those after it from reuse. */
  private async findBroken(context: Context, { keyed, results }: Plan): Promise<ModlyError | undefined> {
    const { finishers, batch } = this.session
    let first: ModlyError | undefined
    for (const [id, { stage }] of keyed) {
      const { value, key = '', entry } = results.get(id) ?? {}
      if (!entry || !value?.workspacePath) continue
      const { kind, workspacePath } = value
      const verify = (file: string) => finishers.run(context, 'verify', { file, kind })
      const problem = await withWorkspaceFile(context, workspacePath, verify).catch(
        ignoring('verifying a result'),
      )
      if (!problem) continue
      const error = new ModlyError(
        'RUN_FAILED',
        `${stage.node.id} gave ${nounOf(kind)} that is broken: ${problem}`,
        {
          hint: 'The same command makes it again, and --fresh tries another seed. If that fails too, tell its author.',
          details: { reason: 'broken_result', runId: entry.runIds.at(-1), workspacePath },
        },
      )
      await markBroken(context, key, entry)
      batch.refuse(key, error)
      first ??= error
    }
    return first
  }
}

import { stat } from 'node:fs/promises'

import type { Context, Warning } from '../../base/context.js'
import { pathKey } from '../../base/system/paths.js'
import { fingerprint } from '../../base/text/digest.js'
import type { Job } from '../../steps/job-run.js'
import { stepOf } from '../../steps/pipeline.js'
import { findReusableRun } from '../../steps/step-runs.js'
import { keyOf } from '../../steps/step-store.js'
import { fileOf, type LedgerEntry } from './ledger.js'
import { type Plan, planJob } from './plan.js'
import { ensurePreview, hasPreview } from './previews.js'
import { claimRequest, isRepeat, noteDelivered } from './repeats.js'
import type { MakeRequest, MakeWatcher } from './request.js'
import { labelOf, type MakeResult } from './result.js'
import { saveOnce } from './save.js'
import type { PlacedJob } from './targets.js'

/** A job's result before anything has run. */
export function plannedResult({ input, inputKind, targets }: PlacedJob): MakeResult {
  const [{ out, output }] = targets
  return {
    input,
    ...(inputKind === 'image' && { image: input }),
    kind: output.stage.node.gives,
    status: 'planned',
    out,
    outs: targets.map((target) => target.out),
    runIds: [],
    reused: false,
  }
}

/** What the entries of a job's files add to its result. The main file's comes first. */
export async function savedResult(entries: readonly LedgerEntry[]): Promise<Partial<MakeResult>> {
  const [main] = entries
  if (!main) return {}
  const { content, ...report } = main.report ?? {}
  return {
    ...report,
    ...(content !== undefined && content !== 'surface' && { content }),
    out: fileOf(main),
    outs: entries.flatMap((entry) => [fileOf(entry), ...Object.keys(entry.companions ?? {})]),
    runIds: main.runIds,
    triangles: main.triangles,
    bytes: main.bytes ?? (await stat(fileOf(main))).size,
  }
}

function askerOf({ targets: [{ out }] }: PlacedJob, plan: Plan, { fresh }: MakeRequest, isRepeated: boolean) {
  const isFresh = fresh === true
  return {
    id: fingerprint({ out: pathKey(out), round: plan.round, fresh: isFresh }),
    isFresh,
    request: { files: plan.files, fingerprint: plan.fingerprint, isRepeat: isRepeated },
    earlierKey: plan.earlierRunKey,
  }
}

/** For a dry run: whether the job's first step would be reused. */
export async function wouldReuse(
  context: Context,
  job: PlacedJob,
  plan: Plan,
  request: MakeRequest,
): Promise<boolean> {
  const [first] = job.pipeline.stages
  if (!first) return false
  const asker = askerOf(job, plan, request, await isRepeat(context, plan.fingerprint, job.targets[0].out))
  return (await findReusableRun(context, keyOf(stepOf(first, plan.values)), asker)) !== undefined
}

/** The scheduler's view of one job, which fills in `result` as it goes. */
export class MakeTask implements Job {
  private plan: Plan | undefined
  private runIds: Map<string, string> | undefined

  constructor(
    private readonly job: PlacedJob,
    private readonly result: MakeResult,
    private readonly request: MakeRequest,
    private readonly watcher?: MakeWatcher,
  ) {}

  get label() {
    return labelOf(this.job.input)
  }

  get pipeline() {
    return this.job.pipeline
  }

  scope(context: Context): Context {
    const warn = (warning: Warning) => {
      const warnings = (this.result.warnings ??= [])
      if (!warnings.some(({ message }) => message === warning.message)) warnings.push(warning)
      context.warn(warning)
    }
    return { ...context, warn }
  }

  async begin(context: Context): ReturnType<Job['begin']> {
    const { job, request } = this
    const plan = (this.plan = await planJob(context, job, request))
    if (plan.finished.size === job.targets.length) return undefined
    const [{ out }] = job.targets
    const isRepeated = plan.finished.size === 0 && (await claimRequest(context, plan.fingerprint, out))
    return { sources: plan.values, asker: askerOf(job, plan, request, isRepeated) }
  }

  noteRun(...[stage, run]: Parameters<Job['noteRun']>): void {
    const { runId, isReused } = run
    this.runIds = (this.runIds ?? new Map<string, string>()).set(stage.id, runId)
    this.result.runIds = [...this.runIds.values()]
    this.result.reused ||= isReused
    this.watcher?.onRun(this.result, run)
  }

  async finish(...[context, results]: Parameters<Job['finish']>): Promise<string> {
    const { job, plan, request, result: row } = this
    if (!plan) throw new Error('A job cannot finish before it has begun.')
    const entries: LedgerEntry[] = []
    for (const target of job.targets) {
      const result = results.get(target.output.stage.id)
      const known = {
        job,
        plan,
        target,
        request,
        runIds: row.runIds,
        isReused: row.reused,
        warnings: (row.warnings ??= []),
      }
      const entry = plan.finished.get(target) ?? (result && (await saveOnce(context, { ...known, result })))
      if (entry) entries.push(entry)
    }
    if (entries.length < job.targets.length) {
      row.outs = entries.map(fileOf)
      return 'incomplete'
    }
    const isNew = plan.finished.size < job.targets.length
    if (isNew) await noteDelivered(context, plan.fingerprint, job.targets[0].out)
    Object.assign(row, await savedResult(entries))
    const [main] = entries
    if (main && request.preview) row.preview = await ensurePreview(context, main, request)
    else if (main && isNew && (await hasPreview(context, main)))
      await ensurePreview(context, main, { ...request, force: false })
    if (row.warnings?.length === 0) delete row.warnings
    this.plan = this.runIds = undefined
    return (row.status = isNew ? 'done' : 'skipped')
  }

  fail(error: NonNullable<MakeResult['error']>): void {
    Object.assign(this.result, { status: 'failed', error })
    if (this.result.warnings?.length === 0) delete this.result.warnings
    this.plan = this.runIds = undefined
  }
}

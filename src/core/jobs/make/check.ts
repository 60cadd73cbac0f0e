import { setImmediate } from 'node:timers/promises'

import pLimit from 'p-limit'

import type { Context } from '../../base/context.js'
import { toModlyError } from '../../base/errors.js'
import { isCurrent } from '../../outputs/output.js'
import { needsRevisit } from './deliver.js'
import { hasTakes, type Job } from './job.js'
import { plannedResult, savedResult, seedOf, warningsOf } from './notes.js'
import { previewOutput } from './pictures.js'
import { cachedRecords, type Plan, planJob } from './plan.js'
import { type MakeResult, refusalOf, reportOn } from './result.js'
import { identifySources, readSources } from './sources.js'
import { addWarning, choosesTake, type Session } from './task.js'

const CHECKS_AT_ONCE = 8

/** A job with its take, and its result as far as that is known before anything runs. */
export interface Checked {
  job: Job
  result: MakeResult
  /** There is something left to do. */
  isDue: boolean
  /** Its run failed last time. */
  hasFailed?: boolean
}

/** Fills in the result of a job whose files are all current, and gives whether they need more work. */
async function noteFinished({ folders }: Session, plan: Plan, result: MakeResult): Promise<boolean> {
  const { job, files } = plan
  const saved = files.flatMap(({ target, current }) =>
    current ? [{ path: target.path, record: current }] : [],
  )
  Object.assign(result, savedResult(saved), { status: 'skipped', reused: false })
  const [main] = saved
  for (const warning of main ? warningsOf(main.record) : []) addWarning(result, warning)
  if (files.some((file) => needsRevisit(plan, file))) return true
  if (!main || !job.options.preview) return false
  const preview = await previewOutput(plan, main.record, cachedRecords(folders))
  if (!(await isCurrent(preview, preview.previous))) return true
  result.preview = preview.path
  return false
}

async function checkJob(outer: Context, session: Session, placed: Job): Promise<Checked> {
  const { folders, takes, watcher } = session
  let job = placed
  const result = plannedResult(job)
  let plan: Plan
  try {
    const sources = await identifySources(job)
    job = { ...job, take: await takes.takeFor(job, sources) }
    Object.assign(result, plannedResult(job))
    plan = await planJob(outer, folders, { job, sources, read: cachedRecords(folders) })
    if (plan.files.some(({ current }) => !current)) await readSources(job)
  } catch (error) {
    return { job, result: { ...result, status: 'failed', error: toModlyError(error) }, isDue: false }
  }
  const { files, steps, results, notices } = plan
  watcher?.onPlanned(result.out, files[0].output.fingerprint)
  const isFinished = files.every(({ current }) => current)
  // A job that runs is planned again at its turn, and warns then.
  for (const notice of isFinished || job.options.dryRun ? notices : []) {
    addWarning(result, notice)
    outer.warn(notice)
  }
  const chosen = hasTakes(job) && !job.takesPath ? await takes.chosen(job, plan.sources) : undefined
  const isToChoose = choosesTake(job) && chosen !== job.take
  if (!isToChoose && chosen !== undefined && chosen !== job.take) result.chosenTake = chosen
  if (isFinished) return { job, result, isDue: (await noteFinished(session, plan, result)) || isToChoose }

  const toRun = [...steps.values()]
  const obstacle = toRun.find(({ stage, state }) => stage.obstacle && state !== 'going')?.stage.obstacle
  if (obstacle) throw obstacle
  Object.assign(result, { seed: seedOf(plan), reused: results.size > 0 })
  return { job, result, isDue: true, hasFailed: toRun.some(({ state }) => state === 'failed') }
}

/**
 * A problem with an input that the user named is likely a slip, and stops the command before it costs anything.
 * One with an input found in a folder fails only that input.
 */
export async function checkJobs(
  context: Context,
  session: Session,
  jobs: readonly Job[],
): Promise<Checked[]> {
  const limit = pLimit(CHECKS_AT_ONCE)
  const checked = await limit
    .map(jobs, async (job) => {
      // Skipping a finished job may wait for nothing, and Ctrl-C must still be heard.
      await setImmediate()
      context.signal.throwIfAborted()
      return checkJob(context, session, job)
    })
    .finally(() => limit.clearQueue())
  const results = checked.map(({ result }) => result)
  const isHopeless = results.every(({ error }) => error)
  const blocking = checked.find(({ job, result }) => result.error && (isHopeless || job.isNamed))?.result
    .error
  if (blocking) throw refusalOf(reportOn(results), blocking)
  for (const { error } of results) if (error) context.log(`Left out: ${error.message}\n`)
  return checked
}

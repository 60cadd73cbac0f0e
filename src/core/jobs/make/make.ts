import { dirname } from 'node:path'

import type { Context } from '../../base/context.js'
import { ModlyError, toModlyError } from '../../base/errors.js'
import { sweepPartialFiles } from '../../base/system/atomic-write.js'
import { NodeCatalog } from '../../nodes/catalog.js'
import { requireRoomToRecord } from '../../runs/store.js'
import { schedule } from '../../steps/scheduler.js'
import { chainJobs } from './chain-jobs.js'
import { MakeTask, plannedResult, savedResult, wouldReuse } from './job.js'
import { planJob } from './plan.js'
import type { MakeJob, MakeRequest, MakeWatcher } from './request.js'
import { failureIn, type MakeReport, type MakeResult, refusalOf, reportOn } from './result.js'
import { assignTargets, outputFolderOf, type PlacedJob } from './targets.js'

async function findJobs(context: Context, catalog: NodeCatalog, request: MakeRequest): Promise<MakeJob[]> {
  const { workflow, input = [] } = request
  if (workflow !== undefined)
    return (await import('./workflow-jobs.js')).workflowJobs(context, catalog, { ...request, workflow })
  if (input.length === 0) return chainJobs(context, catalog, request)
  throw new ModlyError('INVALID_USAGE', '--input names a node of a workflow.', {
    hint: 'Add --workflow, or give the file without a flag.',
  })
}

async function check(
  context: Context,
  job: PlacedJob,
  request: MakeRequest,
  watcher?: MakeWatcher,
): Promise<MakeResult> {
  context.signal.throwIfAborted()
  const planned = plannedResult(job)
  const obstacle = job.pipeline.stages.find((stage) => stage.obstacle)?.obstacle
  try {
    const plan = await planJob(context, job, request)
    watcher?.onPlanned(planned.out, plan.fingerprint)
    if (plan.finished.size === job.targets.length)
      return { ...planned, ...(await savedResult([...plan.finished.values()])), status: 'skipped' }
    const reused = (request.dryRun === true || !!obstacle) && (await wouldReuse(context, job, plan, request))
    if (obstacle && !reused) throw obstacle
    return { ...planned, reused }
  } catch (error) {
    if (error === obstacle) throw error
    return { ...planned, status: 'failed', error: toModlyError(error) }
  }
}

/**
 * A problem with an input that the user named is likely a slip, and stops the command before it costs anything.
 * One with an input found in a folder fails only that input.
 */
async function checkAll(
  context: Context,
  jobs: readonly PlacedJob[],
  request: MakeRequest,
  watcher?: MakeWatcher,
): Promise<MakeResult[]> {
  const results: MakeResult[] = []
  for (const job of jobs) results.push(await check(context, job, request, watcher))
  const isHopeless = results.every(({ error }) => error)
  const blocking = results.find(({ error }, index) => error && (isHopeless || jobs[index]?.isNamed))?.error
  if (blocking) throw refusalOf(reportOn(results), blocking)
  for (const { error } of results) if (error) context.log(`Left out: ${error.message}\n`)
  return results
}

async function runAll(
  context: Context,
  jobs: readonly PlacedJob[],
  results: readonly MakeResult[],
  request: MakeRequest,
  watcher?: MakeWatcher,
) {
  for (const folder of new Set(jobs.map(({ targets }) => dirname(targets[0].out))))
    await sweepPartialFiles(folder)
  const tasks = jobs.flatMap((job, index) => {
    const result = results[index]
    const isDue = result?.status === 'planned' || (result?.status === 'skipped' && request.preview)
    return isDue ? [new MakeTask(job, result, request, watcher)] : []
  })
  await schedule(context, tasks)
}

/** Takes inputs through a chain of nodes or a saved workflow, to finished files. */
export async function make(
  context: Context,
  asked: MakeRequest,
  watcher?: MakeWatcher,
  catalog = new NodeCatalog(context),
): Promise<MakeReport> {
  const request = { ...asked, preview: asked.preview === true || asked.gallery === true }
  const jobs = await assignTargets(context, await findJobs(context, catalog, request), request)
  const gallery = request.gallery ? await import('./gallery.js') : undefined
  const page = await gallery?.checkGallery(outputFolderOf(context, request), request)
  const results = await checkAll(context, jobs, request, watcher)
  if (results.some(({ status }) => status === 'planned')) await requireRoomToRecord(context)
  await watcher?.onChecked(results)
  if (!request.dryRun) await runAll(context, jobs, results, request, watcher)

  const report = reportOn(results)
  if (page && !request.dryRun) report.gallery = await gallery?.writeGallery(page, report)
  if (context.signal.aborted) {
    throw new ModlyError('INTERRUPTED', 'Stopped. A run that has started goes on.', {
      hint: 'Run the same command again to pick it up and do the rest.',
      data: report,
    })
  }
  const failure = failureIn(report)
  if (failure) throw failure
  return report
}

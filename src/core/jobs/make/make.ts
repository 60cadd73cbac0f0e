import { dirname } from 'node:path'

import type { Context } from '../../base/context.js'
import { messageOf, ModlyError } from '../../base/errors.js'
import { sweepPartialFiles } from '../../base/system/atomic-write.js'
import { NodeCatalog } from '../../nodes/catalog.js'
import { Finishers } from '../../outputs/finishers.js'
import { groupBy, MadeFolders } from '../../outputs/made-folders.js'
import { requireRoomToRecord } from '../../runs/store.js'
import { Batch } from '../../steps/batch.js'
import { schedule } from '../../steps/scheduler.js'
import { type Checked, checkJobs } from './check.js'
import { findJobs } from './find-jobs.js'
import { placeJobs } from './job.js'
import { saveTakesPicture } from './pictures.js'
import { latestRecords } from './plan.js'
import { type MakeRequest, type MakeWatcher, outputFolderOf } from './request.js'
import { failureIn, isSaved, type MakeReport, reportOn, tellCausesOnce } from './result.js'
import { Takes } from './takes.js'
import { MakeTask, type Session } from './task.js'

async function drawTakes(context: Context, { finishers, folders }: Session, checked: readonly Checked[]) {
  const groups = groupBy(checked, ({ job }) => [job.takesPath])
  const tools = { finishers, read: latestRecords(context, folders) }
  const drawings = [...groups].map(async ([path, takes]) => {
    const results = takes.map(({ result }) => result)
    const isShown = results.some((result) => isSaved(result) && ['mesh', 'image'].includes(result.kind))
    if (!path || !takes[0] || !isShown || context.signal.aborted) return
    await saveTakesPicture(context, tools, takes[0].job, path, results).catch((error: unknown) => {
      context.warn({ code: 'NO_PREVIEW', message: `There is no picture of the takes. ${messageOf(error)}` })
    })
  })
  await Promise.all(drawings)
}

async function runJobs(context: Context, session: Session, checked: readonly Checked[]): Promise<void> {
  const due = checked.filter(({ isDue }) => isDue)
  for (const folder of new Set(due.map(({ job }) => dirname(job.targets[0].path))))
    await sweepPartialFiles(folder)
  // What failed last time comes last, or a few bad inputs in a row would stop every repeat at the same place.
  const ordered = due.toSorted((a, b) => Number(a.hasFailed === true) - Number(b.hasFailed === true))
  let tasks = ordered.map(({ job, result }) => new MakeTask(session, job, result))
  while (tasks.length > 0) {
    await schedule(context, tasks, session.batch)
    tasks = tasks.flatMap(({ retake }) => retake ?? [])
  }
  await drawTakes(context, session, checked)
}

/** Takes inputs through a chain of nodes or a saved workflow, to finished files. */
export async function make(
  caller: Context,
  request: MakeRequest,
  watcher?: MakeWatcher,
  offered?: NodeCatalog,
): Promise<MakeReport> {
  // Otherwise even finding a linked model would have Modly unload it and load its edits.
  const context = request.dryRun ? { ...caller, isReadOnly: true } : caller
  const catalog = offered ?? new NodeCatalog(context)
  const folders = new MadeFolders(context)
  const jobs = await placeJobs(
    context,
    folders,
    await findJobs({ context, catalog, folders }, request),
    request,
  )
  const gallery = request.gallery ? await import('./gallery.js') : undefined
  const page = await gallery?.checkGallery(outputFolderOf(context, request), request)
  const takes = new Takes(context, folders, request)
  const batch = new Batch(jobs.length > 1, request.timeLimit)
  const finishers = new Finishers()
  const session = { folders, takes, batch, finishers, watcher }

  const checked = await checkJobs(context, session, jobs)
  const results = checked.map(({ result }) => result)
  if (results.some(({ status }) => status === 'planned')) await requireRoomToRecord(context)
  await watcher?.onChecked(results)
  if (request.dryRun) return orFailure(reportOn(results), undefined)

  finishers.expect(checked.filter(({ isDue }) => isDue).length)
  await takes.open()
  await runJobs(context, session, checked).finally(() => finishers.stop())
  tellCausesOnce(results)
  const report = reportOn(results)
  if (page) report.gallery = await gallery?.writeGallery(context, page, report)
  if (context.signal.aborted) {
    throw new ModlyError('INTERRUPTED', 'Stopped. A run that has started goes on.', {
      hint: 'Run the same command again to pick it up and do the rest.',
      data: report,
    })
  }
  // After a partial failure the same command must do only the rest.
  const unfinished = checked.filter(({ isDue, result }) => isDue && !isSaved(result))
  if (unfinished.length === 0 || results.every(({ error }) => error)) await takes.close()
  return orFailure(report, batch.stoppedBy)
}

function orFailure(report: MakeReport, stoppedBy: ModlyError | undefined): MakeReport {
  const failure = failureIn(report, stoppedBy)
  if (failure) throw failure
  return report
}

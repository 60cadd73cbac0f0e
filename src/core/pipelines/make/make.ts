import { dirname } from 'node:path'

import type { Context } from '../../base/context.js'
import { ModlyError, toModlyError } from '../../base/errors.js'
import { readPicture } from '../../nodes/models/generation.js'
import { requireRoomToRecord } from '../../runs/store.js'
import { sweepPartialFiles } from '../../base/system/atomic-write.js'
import { makeAll } from './batch.js'
import { chooseModels } from './models.js'
import { type Order, planTarget } from './plan.js'
import type { MakeRequest } from './request.js'
import { failureIn, type MakeReport, type MakeResult, refusalOf, reportOn } from './result.js'
import { findSources } from './sources.js'
import { assignTargets, chooseFormat, type Target } from './targets.js'

async function check(context: Context, target: Target, order: Order): Promise<MakeResult> {
  const { image, out } = target
  context.signal.throwIfAborted()
  try {
    const { finished } = await planTarget(context, target, order)
    if (!finished) return { image, status: 'planned', out, runIds: [] }
    const { runIds, triangles, bytes } = finished
    return { image, status: 'skipped', out, runIds, triangles, bytes }
  } catch (error) {
    return { image, status: 'failed', out, runIds: [], error: toModlyError(error) }
  }
}

/**
 * A problem with a picture that the user named is likely a slip, and stops the command before it costs anything.
 * One with a picture found in a folder fails only that picture.
 */
async function checkAll(context: Context, targets: readonly Target[], order: Order): Promise<MakeResult[]> {
  const results: MakeResult[] = []
  for (const target of targets) results.push(await check(context, target, order))
  const isHopeless = results.every(({ error }) => error)
  const blocking = results.find(({ error }, index) => error && (isHopeless || targets[index]?.isNamed))?.error
  if (blocking) throw refusalOf(reportOn(results), blocking)
  for (const { error } of results) if (error) context.log(`Left out: ${error.message}\n`)
  return results
}

/** Takes pictures to finished files. */
export async function make(context: Context, request: MakeRequest): Promise<MakeReport> {
  const { faces, preview, force } = request
  const format = chooseFormat(request)
  const targets = await assignTargets(context, await findSources(context, request.inputs), {
    ...request,
    format,
  })
  const models = await chooseModels(context, request).catch(async (error: unknown) => {
    // A wrong path is the first thing to hear of, whether or not Modly is up.
    for (const { image } of targets.filter(({ isNamed }) => isNamed))
      await readPicture(context, image, 'image')
    throw error
  })
  const order = { ...models, format, faces, preview, force, isBatch: targets.length > 1 }
  const results = await checkAll(context, targets, order)
  if (results.some(({ status }) => status === 'planned')) await requireRoomToRecord(context)

  if (!request.dryRun) {
    for (const folder of new Set(targets.map(({ out }) => dirname(out)))) await sweepPartialFiles(folder)
    const unfinished = results.filter(
      ({ status }) => status === 'planned' || (status === 'skipped' && preview),
    )
    await makeAll(context, unfinished, order)
  }

  const report = reportOn(results)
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

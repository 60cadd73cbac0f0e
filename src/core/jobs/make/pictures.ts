import { basename, dirname, join } from 'node:path'

import type { Context } from '../../base/context.js'
import { isError } from '../../base/errors.js'
import { exists } from '../../base/system/files.js'
import { fingerprint } from '../../base/text/digest.js'
import { quarterYaw } from '../../geometry/fit/pose.js'
import { readView } from '../../geometry/preview/sides.js'
import type { Framing } from '../../geometry/preview/views.js'
import { withScratchFolder } from '../../modly/workspace.js'
import { nounOf } from '../../nodes/kinds.js'
import type { Finishers } from '../../outputs/finishers.js'
import { isCurrent, type Notes, type Output, saveOutput } from '../../outputs/output.js'
import type { TakeTile } from '../../outputs/pictures.js'
import { filesOf, type MadeRecord } from '../../outputs/record.js'
import type { Job } from './job.js'
import { pictureNotes } from './notes.js'
import { pictureOutput, type Plan, type RecordReader } from './plan.js'
import { isSaved, type MakeResult } from './result.js'
import { readSources } from './sources.js'

interface DrawingTools {
  finishers: Finishers
  read: RecordReader
}

function framingOf({ options: { camera, zoom, at } }: Job): Framing {
  const views = camera?.split(',').flatMap((word) => readView(word) ?? [])
  return { views, zoom, at: at?.split(',').map(Number) as Framing['at'] }
}

async function saveDrawing(
  context: Context,
  output: Output,
  notes: Notes,
  of: string,
  draw: (out: string) => Promise<void>,
) {
  if (await isCurrent(output, output.previous)) return
  await withScratchFolder(context, async (scratch) => {
    const name = basename(output.path)
    await draw(join(scratch, name))
    await saveOutput(
      context,
      output,
      { files: [{ name, source: join(scratch, name) }], report: { of } },
      notes,
    )
  })
}

export function previewOutput(
  plan: Plan,
  main: MadeRecord,
  read: RecordReader,
  framing = framingOf(plan.job),
) {
  const shown = fingerprint({ files: main.files.map(({ sha256 }) => sha256), framing })
  return pictureOutput(plan, plan.job.previewPath, shown, read)
}

/** Draws a job's preview if one is asked for, or if the one that `make` drew before would now show an old shape. */
export async function savePreview(
  context: Context,
  { finishers, read }: DrawingTools,
  plan: Plan,
  main: MadeRecord,
) {
  const { job } = plan
  const { previewPath, options, targets } = job
  const drawn = options.preview ? undefined : await read(previewPath)
  if (!options.preview && (drawn?.report.of !== main.files[0].name || !(await exists(previewPath))))
    return undefined

  const { kind = 'mesh', content = 'surface' } = main.report
  const [file = ''] = filesOf(dirname(targets[0].path), main)
  if (kind === 'mesh' ? content !== 'surface' : kind !== 'image') {
    const what = kind === 'mesh' ? 'a splat, a point cloud or a mesh in this format' : nounOf(String(kind))
    context.warn({ code: 'NO_PREVIEW', message: `There is no preview of ${what}.` })
    return undefined
  }
  const framing: Framing = drawn?.finishing ?? framingOf(job)
  const notes = { ...pictureNotes(plan, 'preview', previewPath), finishing: { ...framing } }
  const draw = (out: string) => finishers.run(context, 'preview', { file, kind: String(kind), out, framing })
  await saveDrawing(
    context,
    await previewOutput(plan, main, read, framing),
    notes,
    main.files[0].name,
    draw,
  ).catch((error: unknown) => {
    // One that the user has put there stays.
    if (!isError(error, 'VALIDATION_ERROR') || error.details?.reason !== 'output_exists') throw error
  })
  return options.preview ? previewPath : undefined
}

/** Seen from a little to one side of the picture's camera, a take can be compared with it, and still shows its depth. */
const ASIDE = { yaw: 25, pitch: 10 }

function tileOf(result: MakeResult, { options: { turn, asIs } }: Job): TakeTile {
  const { status, take, seed, failedChecks = [], kind, out, fit } = result
  // A fit tells how the model gave the mesh. The file has been turned by it since, unless the user said otherwise.
  const isFitted = fit && !turn && !asIs && !failedChecks.includes('OUTLINE_MISMATCH')
  const framing = isFitted
    ? {
        views: [
          { yaw: fit.yaw - quarterYaw({ ...fit, roll: 0 }) + ASIDE.yaw, pitch: fit.pitch + ASIDE.pitch },
        ],
      }
    : {}
  const verdict = isSaved(result) ? failedChecks.join(' ') : status === 'failed' ? 'failed' : 'not made'
  const label = [`take ${take}`, seed !== null && `seed ${seed}`, verdict].filter(Boolean).join(' ')
  return {
    label,
    isFailed: verdict !== '',
    shown: isSaved(result) ? { file: out, kind } : undefined,
    framing,
  }
}

/** Draws the input and all its takes into one picture. */
export async function saveTakesPicture(
  context: Context,
  { finishers, read }: DrawingTools,
  job: Job,
  path: string,
  results: MakeResult[],
) {
  const records = await Promise.all(results.map(({ out }) => read(out)))
  const plan = { job, sources: await readSources(job) }
  const input =
    job.inputKind === 'image' ? [{ label: 'input', shown: { file: job.input, kind: 'image' } }] : []
  const tiles = [...input, ...results.map((result) => tileOf(result, job))]
  const framing = framingOf(job)
  const shown = fingerprint({
    labels: tiles.map(({ label }) => label),
    files: records.map((record) => record?.files[0].sha256),
    framing,
  })
  const draw = (out: string) => finishers.run(context, 'takes', { tiles, out, framing })
  await saveDrawing(
    context,
    await pictureOutput(plan, path, shown, read),
    pictureNotes(plan, 'takes', path),
    job.name,
    draw,
  )
  for (const result of results) result.takesPicture = path
}

import { basename, dirname, extname, join, parse, sep } from 'node:path'

import type { Context, Warning } from '../../base/context.js'
import { ignoring } from '../../base/debug.js'
import { ModlyError, toModlyError } from '../../base/errors.js'
import { writeAtomically } from '../../base/system/atomic-write.js'
import { maskSecrets } from '../../base/text/secrets.js'
import { pickFinishing, type Pictures } from '../../geometry/finishing.js'
import { readableFormatOf, writableFormatOf } from '../../geometry/formats.js'
import { PAINT_PROBLEMS } from '../../geometry/paint/options.js'
import { sceneFiles } from '../../modly/scenes.js'
import { SCENE_MANIFEST } from '../../modly/workspace-path.js'
import { withScratchFolder } from '../../modly/workspace.js'
import { type Value, withFiles } from '../../nodes/values.js'
import { EARLIER_FINGERPRINT } from '../../outputs/earlier-records.js'
import type { Finishers } from '../../outputs/finishers.js'
import { type Draft, draftFile, saveOutput } from '../../outputs/output.js'
import { filesOf, type MadeRecord, writeMadeRecord } from '../../outputs/record.js'
import { requireUnchanged } from '../../steps/results.js'
import type { Job } from './job.js'
import { relativeReport, resultNotes, warningsOf, withoutFolders } from './notes.js'
import { picturesBehind, type Plan, type PlannedFile, refuseReplacingInput } from './plan.js'

/** One of a job's files on its way to the disk. */
export interface Delivery {
  plan: Plan
  file: PlannedFile
  finishers: Finishers
  /** Those of the job so far. */
  warnings: readonly Warning[]
}

export const valueAt = ({ results, sources }: Plan, id: string) => results.get(id)?.value ?? sources.get(id)

function withPictures<T>(
  context: Context,
  { plan, file }: Delivery,
  use: (pictures: Pictures) => Promise<T>,
) {
  const inputs = picturesBehind(plan, file.target.from).flatMap(({ from, view }) => {
    const value = valueAt(plan, from)
    return value ? [{ value, view }] : []
  })
  const main = inputs.find(({ view }) => view === undefined) ?? inputs.find(({ view }) => view === 'front')
  const sides = inputs.filter((input) => input !== main && input.view !== undefined)
  if (!main) return use({})
  return withFiles(
    context,
    [main, ...sides].map(({ value }) => value),
    ([picture, ...files]) =>
      use({
        picture,
        views: Object.fromEntries(sides.map(({ view = '' }, index) => [view, files[index] ?? ''])),
      }),
  )
}

/**
 * A mesh without finishing is checked and stood up only if somebody looks at it, since that takes time.
 * One that `--take` names was picked from such a look, and must be as it was shown.
 */
const wantsVerdict = ({ options: { preview, retakes, take }, takesPath }: Job) =>
  [preview, retakes, take, takesPath].some(Boolean)

const isSurface = ({ kind, content = 'surface' }: MadeRecord['report']) =>
  kind === 'mesh' && content === 'surface'

const failedChecksIn = (warnings: readonly Warning[]) =>
  warnings.filter(({ code }) => PAINT_PROBLEMS.some((check) => check === code))

/** Refuses a take that has failed a check, if another may be tried. */
function requirePassed({ options }: Job, warnings: readonly Warning[]): void {
  const failed = failedChecksIn(warnings)
  if (!options.retakes || failed.length === 0) return
  const fault = failed.map(({ code, message }) => `${code}: ${message}`).join(' ')
  throw new ModlyError('RUN_FAILED', fault, { details: { reason: 'failed_check' } })
}

async function draftScene(context: Context, { workspacePath = '' }: Value, out: string): Promise<Draft> {
  const { dir, base, name: stem } = parse(out)
  // A model whose manifest is out of reach was planned to give a mesh.
  const folder = base === SCENE_MANIFEST ? dir : join(dir, `${stem}.scene`)
  const files = []
  for (const { name, bytes } of await sceneFiles(context, workspacePath)) {
    await writeAtomically(join(folder, name), bytes(), { replace: true })
    files.push(draftFile(dir, join(folder, name)))
  }
  return { files: files as Draft['files'], report: {} }
}

async function draftText({ text = '' }: Value, out: string): Promise<Draft> {
  const path = writableFormatOf(out) ? `${out.slice(0, -extname(out).length)}.txt` : out
  await writeAtomically(path, text, { replace: true })
  return { files: [draftFile(dirname(out), path)], report: {} }
}

/** Makes the files in `scratch`, and gives them to `save` while their sources are still there. */
function withDraft<T>(
  context: Context,
  delivery: Delivery,
  value: Value,
  scratch: string,
  save: (draft: Draft, isChecked: boolean) => Promise<T>,
) {
  const { plan, file, finishers } = delivery
  const { path, format, isFormatAsked, from } = file.target
  const out = join(scratch, basename(path))
  if (value.kind === 'text') return draftText(value, out).then((draft) => save(draft, false))
  if (value.kind === 'scene') return draftScene(context, value, out).then((draft) => save(draft, false))
  const origin = plan.keyed.get(from)?.stage.node.id ?? plan.job.input
  const finishing = format ? pickFinishing(plan.job.options) : {}
  return withFiles(context, [value], ([source = '']) =>
    withPictures(context, delivery, async (pictures) => {
      const request = {
        file: source,
        kind: value.kind,
        origin,
        out,
        format,
        isFormatAsked,
        finishing,
        ...pictures,
      }
      const draft = await finishers.run(context, 'draft', request)
      const isChecked = draft.files[0].source !== source && pictures.picture !== undefined
      const { picture } = pictures
      if (
        isChecked ||
        !picture ||
        !wantsVerdict(plan.job) ||
        !isSurface({ kind: value.kind, ...draft.report })
      )
        return save(draft, isChecked && value.kind === 'mesh')
      const { fit, problems, needsTurning } = await finishers.run(context, 'check', { file: source, picture })
      // Any finishing turns a mesh by its picture, and this one asks for no more.
      if (needsTurning && format === 'glb')
        return save(await finishers.run(context, 'draft', { ...request, finishing: { up: 'y' } }), true)
      problems.forEach(context.warn)
      return save({ ...draft, report: { ...draft.report, fit } }, true)
    }),
  )
}

/** Finishes a result into its files, and records how they were made. */
export async function deliver(outer: Context, delivery: Delivery, value: Value): Promise<MadeRecord> {
  const { plan, file } = delivery
  const { job, results } = plan
  const { path, from } = file.target
  const result = results.get(from)
  if (result) await requireUnchanged(outer, result.entry.result)

  return withScratchFolder(outer, async (scratch) => {
    const inPlace = (text: string) => text.replaceAll(scratch + sep, dirname(path) + sep)
    const warnings: Warning[] = []
    const context = {
      ...outer,
      warn: ({ code, message }: Warning) => void warnings.push({ code, message: inPlace(message) }),
    }
    const save = async (draft: Draft, isChecked: boolean) => {
      requirePassed(job, warnings)
      if (job.options.retakes && !draft.report.fit) {
        const message = `${basename(path)} could not be checked, since it has no picture with a clear subject.`
        context.warn({ code: 'NOT_CHECKED', message })
      }
      const saved = join(dirname(path), draft.files[0].name)
      if (saved !== path && job.options.out !== undefined)
        context.warn({
          code: 'EXTENSION_CHANGED',
          message: `The result has another format, so it is saved as ${saved}.`,
        })
      if (
        file.target.format &&
        extname(path) &&
        writableFormatOf(path) !== file.target.format &&
        saved === path
      )
        context.warn({
          code: 'WRONG_EXTENSION',
          message: `${path} is saved as ${file.target.format}, which its name does not say.`,
        })
      await refuseReplacingInput(
        plan,
        draft.files.map(({ name }) => join(dirname(path), name)),
      )
      const all = [...delivery.warnings, ...warnings].filter(({ code }) => code !== 'REGENERATED')
      const report = {
        kind: value.kind,
        ...relativeReport(draft.report, scratch),
        failedChecks: isChecked ? [...new Set(failedChecksIn(warnings).map(({ code }) => code))] : undefined,
        runIds: result?.entry.runIds ?? [],
        warnings: all.length > 0 ? withoutFolders(outer, plan, maskSecrets(all)) : undefined,
      }
      const entries = new Map([...results].map(([id, { entry }]) => [id, entry]))
      const record = await saveOutput(
        outer,
        file.output,
        { ...draft, report },
        resultNotes(outer, plan, file, entries),
      )
      warnings.forEach(outer.warn)
      return record
    }
    return withDraft(context, delivery, value, scratch, save).catch((thrown: unknown) => {
      const error = toModlyError(thrown)
      error.message = inPlace(error.message)
      throw error
    })
  })
}

function lacksVerdict(
  plan: Plan,
  { target }: PlannedFile,
  { report, files: [{ name }] }: MadeRecord,
): boolean {
  const hasPicture = picturesBehind(plan, target.from).some(({ from }) => valueAt(plan, from))
  const isUnchecked = isSurface(report) && report.failedChecks === undefined
  return wantsVerdict(plan.job) && isUnchecked && hasPicture && readableFormatOf(name) !== undefined
}

/** Whether a finished file still has work for `revisit`. */
export function needsRevisit(plan: Plan, file: PlannedFile): boolean {
  const { output, current } = file
  if (!current) return false
  const isRefused = Boolean(plan.job.options.retakes) && failedChecksIn(warningsOf(current)).length > 0
  return current.fingerprint !== output.fingerprint || isRefused || lacksVerdict(plan, file, current)
}

/** Brings the record of a finished file up to date: with today's format, and with a verdict if one is wanted. */
export async function revisit(
  context: Context,
  delivery: Delivery,
  current: MadeRecord,
): Promise<MadeRecord> {
  const { plan, file, finishers } = delivery
  const folder = dirname(file.target.path)
  let record = current
  if (record.fingerprint.startsWith(EARLIER_FINGERPRINT)) {
    const nodes = [...(plan.keyed.get(file.target.from)?.nodes.values() ?? [])].map((node) => ({
      ...node,
      seed: null,
    }))
    const entries = new Map(
      Object.values(record.steps).map((entry) => [file.target.from, { ...entry, nodes }]),
    )
    const { fingerprint } = file.output
    const report = withoutFolders(context, plan, record.report)
    record = { ...record, ...resultNotes(context, plan, file, entries), fingerprint, report }
  }
  if (lacksVerdict(plan, file, record)) {
    const [mesh = ''] = filesOf(folder, record)
    const check = async ({ picture }: Pictures) =>
      picture ? finishers.run(context, 'check', { file: mesh, picture }) : { fit: undefined, problems: [] }
    const { fit, problems } = await withPictures(context, delivery, check)
    const failedChecks = problems.map(({ code }) => code)
    record = {
      ...record,
      report: { ...record.report, fit, failedChecks, warnings: [...warningsOf(record), ...problems] },
    }
  }
  if (record !== current) await writeMadeRecord(folder, record).catch(ignoring('updating a record'))
  requirePassed(plan.job, warningsOf(record))
  return record
}

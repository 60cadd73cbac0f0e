import { dirname } from 'node:path'

import type { Context, Warning } from '../../base/context.js'
import { invalid } from '../../base/errors.js'
import { requireRoom } from '../../base/system/disk.js'
import { isSameFile } from '../../base/system/paths.js'
import { fingerprint } from '../../base/text/digest.js'
import { checkFinishing, pickFinishing } from '../../geometry/finishing.js'
import type { MadeFolders } from '../../outputs/made-folders.js'
import { isCurrent, type Output, requireWay } from '../../outputs/output.js'
import { filesOf, type MadeRecord, readMadeRecord, storedInput } from '../../outputs/record.js'
import type { Work } from '../../steps/job-run.js'
import { findChangedNode, type KeyedStep, keySteps } from '../../steps/keys.js'
import { codeOf } from '../../steps/node-code.js'
import type { Values } from '../../steps/pipeline.js'
import { resultOf } from '../../steps/step-runs.js'
import { findStep, type Standing, type StepQuery } from '../../steps/step-store.js'
import { isEarlierRecordOf } from './earlier-jobs.js'
import { type Job, pathsOf, type Target } from './job.js'
import { queriesFor } from './known-steps.js'
import { inputIdOf } from './sources.js'

/** One of a job's files, and its record if it is already as it was asked for. */
export interface PlannedFile {
  target: Target
  output: Output
  current: MadeRecord | undefined
}

/** What is left to do for one job. */
export interface Plan extends Work {
  job: Job
  /** Every step, whether or not it has to run. */
  keyed: ReadonlyMap<string, KeyedStep>
  steps: Map<string, KeyedStep & StepQuery & Pick<Standing, 'state'>>
  files: [PlannedFile, ...PlannedFile[]]
  /** What the user should know before it runs. */
  notices: Warning[]
}

/** How a plan learns what `make` last wrote under a name. */
export type RecordReader = (path: string) => Promise<MadeRecord | undefined>

export const cachedRecords =
  (folders: MadeFolders): RecordReader =>
  async (path) =>
    (await folders.at(dirname(path))).ofOutput(path)

export const latestRecords =
  (context: Context, folders: MadeFolders): RecordReader =>
  async (path) =>
    (await readMadeRecord(context, path)) ?? cachedRecords(folders)(path)

/** The pictures that the mesh of a stage was first shaped from. A node that is given a mesh only reworks it. */
export function picturesBehind({ keyed }: Pick<Plan, 'keyed'>, stageId: string) {
  const earlier = [...(keyed.get(stageId)?.nodes.keys() ?? [])].flatMap((id) => keyed.get(id) ?? [])
  const shaper = earlier.find(
    ({ stage, inputs }) => stage.node.gives === 'mesh' && inputs.every(({ kind }) => kind !== 'mesh'),
  )
  return shaper?.inputs.filter(({ kind }) => kind === 'image') ?? []
}

/** The part of an output that all of a job's files have in common. */
export function outputAt({ job, sources }: Pick<Plan, 'job' | 'sources'>, path: string) {
  const { force, fresh } = job.options
  return {
    path,
    input: { input: storedInput(dirname(path), job.input, job.inputKind), inputId: inputIdOf(job, sources) },
    replaces: force ? 'any' : fresh ? 'own' : 'kept',
  } satisfies Partial<Output>
}

/** Even --force spares a job's inputs. */
export async function refuseReplacingInput({ job: { pipeline }, sources }: Plan, outs: readonly string[]) {
  const inputs = [
    ...sources.values(),
    ...pipeline.stages.flatMap(({ params }) => Object.values(params.files)),
  ]
  for (const { path } of inputs) {
    for (const out of outs) {
      if (path === undefined || !(await isSameFile(path, out))) continue
      throw invalid(`The result would replace the input ${path}.`, {
        field: 'out',
        reason: 'output_is_input',
        hint: 'Choose another name with --out or --out-dir.',
      })
    }
  }
}

type Opening = Pick<Plan, 'job' | 'sources' | 'keyed' | 'notices'>

async function planFile(
  context: Context,
  plan: Opening,
  target: Target,
  read: RecordReader,
): Promise<PlannedFile> {
  const { job, sources, keyed, notices } = plan
  const { path, from, format } = target
  const step = keyed.get(from)
  const finishing = format && pickFinishing(job.options)
  const output: Output = {
    ...outputAt(plan, path),
    fingerprint: fingerprint({ of: step?.key ?? sources.get(from)?.id, format, finishing }),
    previous: await read(path),
  }
  const { previous } = output
  const isEarlier = previous !== undefined && (await isEarlierRecordOf(job, sources, previous))
  const asked = isEarlier ? { ...output, fingerprint: previous.fingerprint } : output
  if (!previous || !(await isCurrent(asked, previous))) return { target, output, current: undefined }

  const changedId = isEarlier ? undefined : findChangedNode(previous.nodes, step?.nodes.values() ?? [])
  const changed = job.pipeline.stages.find(({ node }) => node.id === changedId)?.node
  if (changed && (job.options.fresh || (await codeOf(context, changed)).isLinked))
    return { target, output: { ...output, replaces: job.options.force ? 'any' : 'own' }, current: undefined }
  if (changed) {
    const message = `${changed.id} has changed since it made a file that is skipped. --fresh makes it with the new code.`
    notices.push({ code: 'NODE_CHANGED', message })
  }
  return { target, output, current: previous }
}

function regenerated({ stage: { node } }: KeyedStep, { take }: Job, standing: Standing): Warning[] {
  if (node.isDeterministic || (standing.state !== 'gone' && standing.state !== 'changed')) return []
  const why =
    standing.state === 'changed' ? `${standing.nodeId} has changed` : 'its file has left the workspace'
  const message = `Take ${take} of ${node.id} is generated again, since ${why}. It may differ from the one that you saw.`
  return [{ code: 'REGENERATED', message }]
}

/** Works back from the files that are due, and stops at each step that has run. */
async function planSteps(context: Context, folders: MadeFolders, plan: Plan): Promise<void> {
  const { job, sources, keyed, results, steps, files } = plan
  const queryOf = await queriesFor(context, folders, job, sources)
  const visit = async (id: string, isNeeded: boolean): Promise<void> => {
    const step = keyed.get(id)
    if (!step || results.has(id) || steps.has(id)) return
    const query = await queryOf(step)
    const standing = await findStep(context, query)
    if (standing.state === 'done') {
      const { key, stage } = step
      results.set(id, await resultOf(context, stage.node, { key, entry: standing.entry, isReused: true }))
    } else if (isNeeded || (step.stage.node.isDeterministic && step.needs.length === 0)) {
      steps.set(id, { ...query, state: standing.state })
      plan.notices.push(...regenerated(step, job, standing))
      for (const need of step.needs) await visit(need, true)
    }
  }
  const due = files.filter(({ current }) => !current).map(({ target }) => target.from)
  for (const id of due) await visit(id, true)
  // A picture that was drawn anew would not be the one that the mesh came from.
  for (const id of due) for (const { from } of picturesBehind(plan, id)) await visit(from, false)
}

async function checkFile(context: Context, plan: Plan, { target, output }: PlannedFile): Promise<void> {
  const { job, sources, steps } = plan
  const { format, from } = target
  const hasPicture = picturesBehind(plan, from).length > 0
  const mayHaveRealSize = [...sources.values()].some(({ kind }) => kind === 'mesh')
  if (format) checkFinishing(job.options, { format, hasPicture, mayHaveRealSize })
  if (steps.get(from)?.state === 'changed') output.rerunStep = steps.get(from)?.key
  const paths = pathsOf(job, target)
  await refuseReplacingInput(plan, paths)
  const earlier = output.previous ? filesOf(dirname(target.path), output.previous) : []
  for (const path of new Set([...paths, ...earlier])) await requireWay(context, output, path)
}

/** Checks one job's destinations, and works out what is left to do. It changes nothing. */
export async function planJob(
  context: Context,
  folders: MadeFolders,
  { job, sources, read }: { job: Job; sources: Values; read: RecordReader },
): Promise<Plan> {
  const opening = {
    job,
    sources,
    keyed: await keySteps(context, job.pipeline, sources, job.take ?? 1),
    notices: [],
  }
  const files = []
  for (const target of job.targets) files.push(await planFile(context, opening, target, read))
  const plan: Plan = {
    ...opening,
    files: files as Plan['files'],
    results: new Map(),
    steps: new Map(),
  }
  const due = files.filter(({ current }) => !current)
  if (due.length > 0 || job.options.preview) await planSteps(context, folders, plan)
  for (const file of due) await checkFile(context, plan, file)
  if (due.length === 0) return plan

  await requireRoom(dirname(job.targets[0].path))
  for (const path of [job.options.preview && job.previewPath, job.takesPath]) {
    if (!path) continue
    await refuseReplacingInput(plan, [path])
    await requireWay(context, await pictureOutput(plan, path, '', read), path)
  }
  return plan
}

/** A picture that `make` drew is worth nothing once what it shows has changed. */
export async function pictureOutput(
  plan: Pick<Plan, 'job' | 'sources'>,
  path: string,
  shown: string,
  read: RecordReader,
): Promise<Output> {
  const replaces = plan.job.options.force ? 'any' : 'own'
  return { ...outputAt(plan, path), replaces, fingerprint: shown, previous: await read(path) }
}

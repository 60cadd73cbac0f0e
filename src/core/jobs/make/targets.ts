import { basename, dirname, join, parse } from 'node:path'

import type { Context } from '../../base/context.js'
import { invalid, ModlyError } from '../../base/errors.js'
import { fileNameFrom, isSamePath, pathKey } from '../../base/system/paths.js'
import { userPath } from '../../base/system/user-paths.js'
import { truncate } from '../../base/text/format.js'
import type { Pipeline } from '../../steps/pipeline.js'
import { type FilePlan, planFiles } from './file-plans.js'
import { readLedger } from './ledger.js'
import type { MakeJob, MakeRequest } from './request.js'
import { PREVIEW_SUFFIX } from './sources.js'

export interface Target extends FilePlan {
  out: string
}

export interface PlacedJob extends MakeJob {
  /** The main one first. */
  targets: [Target, ...Target[]]
}

export function previewPathOf(out: string): string {
  const { dir, name } = parse(out)
  return join(dir, name + PREVIEW_SUFFIX)
}

/** Some disks take two names that differ in case or Unicode form for one. */
const nameKey = (name: string) => name.normalize().toLowerCase()

/** Whether the ledger's input is this job's, whose folder may now be typed in another case. */
const isSameInput = (job: MakeJob, input: string) =>
  job.input === input || (job.inputKind !== 'text' && isSamePath(job.input, input))

interface Naming {
  plansOf: (job: MakeJob) => FilePlan[]
  folder: string
}

/** Gives each of several jobs with one stem a name: chair, chair-2 and so on. Each keeps the one that it had. */
async function shareStem(
  context: Context,
  twins: MakeJob[],
  taken: Set<string>,
  { plansOf, folder }: Naming,
) {
  const stem =
    twins
      .map((twin) => twin.stem)
      .sort()
      .at(-1) ?? ''
  const stems = [stem]
  for (let number = 2; stems.length < twins.length; number++) {
    const name = `${stem}-${number}`
    if (!taken.has(nameKey(name))) stems.push(name)
    taken.add(nameKey(name))
  }

  const kept = new Map<MakeJob, string>()
  const free: string[] = []
  const ending = (twins[0] && plansOf(twins[0])[0]?.ending) ?? ''
  for (const name of stems) {
    const input = (await readLedger(context, join(folder, name + ending)))?.image
    const owner =
      input === undefined ? undefined : twins.find((twin) => !kept.has(twin) && isSameInput(twin, input))
    if (owner) kept.set(owner, name)
    else free.push(name)
  }
  return twins.map((twin) => [twin, kept.get(twin) ?? free.shift() ?? ''] as const)
}

/** A result that would have the name of an input, as a smoothed chair.glb would, adds its node's name. */
function besideInputs(jobs: readonly MakeJob[], { plansOf, folder }: Naming): MakeJob[] {
  const inputs = new Set<string>()
  for (const { sources } of jobs) {
    for (const source of Object.values(sources)) {
      const path = 'file' in source ? source.file : source.path
      if (path) inputs.add(pathKey(path))
    }
  }
  return jobs.map((job) => {
    const clash = plansOf(job).find(({ ending }) => inputs.has(pathKey(join(folder, job.stem + ending))))
    return clash ? { ...job, stem: `${job.stem}-${fileNameFrom(clash.output.label)}` } : job
  })
}

/** What these nodes made from other files of the same folder is no input, or each repeat would add a generation. */
async function withoutOwnResults(
  context: Context,
  jobs: readonly MakeJob[],
  folder: string,
): Promise<MakeJob[]> {
  const kept: MakeJob[] = []
  for (const job of jobs) {
    const isCandidate =
      jobs.length > 1 && job.inputKind !== undefined && isSamePath(dirname(job.input), folder)
    const entry = isCandidate ? await readLedger(context, job.input) : undefined
    const isOwn = entry?.nodes?.join() === job.pipeline.stages.map(({ node }) => node.id).join()
    if (!isOwn || !jobs.some((other) => isSameInput(other, entry.image))) kept.push(job)
  }
  return kept
}

async function nameByStem(
  context: Context,
  found: readonly MakeJob[],
  naming: Naming,
): Promise<Map<MakeJob, string>> {
  const jobs = besideInputs(await withoutOwnResults(context, found, naming.folder), naming)
  const byStem = new Map<string, MakeJob[]>()
  for (const job of jobs) byStem.set(nameKey(job.stem), [...(byStem.get(nameKey(job.stem)) ?? []), job])
  const taken = new Set(byStem.keys())
  const stems = new Map(jobs.map((job) => [job, job.stem]))
  for (const twins of [...byStem.values()].filter(({ length }) => length > 1)) {
    for (const [job, stem] of await shareStem(context, twins, taken, naming)) stems.set(job, stem)
  }
  return stems
}

export function outputFolderOf({ settings }: Context, { out, outDir }: MakeRequest): string {
  return out === undefined ? userPath(settings, outDir ?? '') : dirname(userPath(settings, out))
}

function requireDistinctFiles(jobs: readonly PlacedJob[]): void {
  const owners = new Map<string, string>()
  for (const { input, targets } of jobs) {
    for (const { out } of targets) {
      const other = owners.get(nameKey(out))
      if (other === undefined) owners.set(nameKey(out), input)
      else {
        throw invalid(`${other} and ${input} would both be saved as ${out}.`, {
          field: 'out',
          reason: 'output_clash',
          hint: 'Rename one of the two inputs.',
        })
      }
    }
  }
}

/** Where each job's files go. */
export async function assignTargets(
  context: Context,
  jobs: readonly MakeJob[],
  request: MakeRequest,
): Promise<PlacedJob[]> {
  const { out, outDir } = request
  if (out !== undefined && (outDir !== undefined || jobs.length > 1)) {
    // A stray word, such as the unit in `--height 80 mm`, counts as an input.
    const named = jobs.slice(0, 3).map(({ input }) => truncate(basename(input), 40))
    const problem =
      outDir === undefined
        ? `names one file, but there are ${jobs.length} inputs: ${named.join(', ')}${jobs.length > 3 ? ' and more' : ''}`
        : 'and --out-dir exclude each other'
    throw new ModlyError('INVALID_USAGE', `--out ${problem}.`, {
      hint: 'Use --out for one input, and --out-dir for several.',
    })
  }
  const plans = new Map<Pipeline, FilePlan[]>()
  for (const { pipeline } of jobs) if (!plans.has(pipeline)) plans.set(pipeline, planFiles(pipeline, request))
  const naming = {
    plansOf: ({ pipeline }: MakeJob) => plans.get(pipeline) ?? [],
    folder: outputFolderOf(context, request),
  }
  const named = out === undefined ? undefined : userPath(context.settings, out)
  const stems = named
    ? new Map(jobs.map((job) => [job, parse(named).name]))
    : await nameByStem(context, jobs, naming)

  const placed = [...stems].flatMap(([job, stem]): PlacedJob[] => {
    const [main, ...others] = naming
      .plansOf(job)
      .map((plan) => ({ ...plan, out: join(naming.folder, stem + plan.ending) }))
    return main ? [{ ...job, targets: [{ ...main, out: named ?? main.out }, ...others] }] : []
  })
  requireDistinctFiles(placed)
  return placed
}

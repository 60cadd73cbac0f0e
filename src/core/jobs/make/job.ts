import { basename, dirname, extname, join, parse } from 'node:path'

import type { Context } from '../../base/context.js'
import { invalid, ModlyError } from '../../base/errors.js'
import { fileNameFrom, isSamePath, pathKey } from '../../base/system/paths.js'
import { userPath } from '../../base/system/user-paths.js'
import { truncate } from '../../base/text/format.js'
import { furtherFiles, settleFinishing } from '../../geometry/finishing.js'
import { type MadeFolders, strictKey } from '../../outputs/made-folders.js'
import { inputFileOf } from '../../outputs/record.js'
import { CUTOUT_ID } from './cutout.js'
import { type FilePlan, planFiles } from './file-plans.js'
import { nameJobs } from './names.js'
import { type MakeJob, type MakeRequest, outputFolderOf } from './request.js'
import { PREVIEW_SUFFIX, TAKES_SUFFIX } from './sources.js'

export interface Target extends FilePlan {
  path: string
}

/** All that is wanted of one input, as plain data. */
export interface Job extends MakeJob {
  name: string
  /** `make` chose the name, as against the user. */
  isNameKept: boolean
  /** The main one first. */
  targets: [Target, ...Target[]]
  previewPath: string
  /** Undefined until `Takes.takeFor` has settled it. */
  take: number | undefined
  /** Only one of `--takes` has this: the picture of them all. */
  takesPath?: string | undefined
  /** What was wrong with each take that `--retakes` has passed over. */
  faults: string[]
}

export const hasTakes = ({ pipeline }: MakeJob) => pipeline.stages.some(({ node }) => !node.isDeterministic)

export const modelOf = ({ pipeline }: MakeJob) =>
  pipeline.stages.find(({ node }) => node.id !== CUTOUT_ID)?.node.id ?? null

/** What these nodes made from other inputs in the output folder is no input, or each repeat would add a generation. */
async function withoutOwnResults(folders: MadeFolders, root: string, jobs: readonly MakeJob[]) {
  const folder = await folders.at(root)
  const inputs = new Set(jobs.map(({ input }) => pathKey(input)))
  return jobs.filter((job) => {
    const record = jobs.length > 1 && isSamePath(dirname(job.input), root) && folder.ofFile(job.input)
    const origin = record && record.model === modelOf(job) && inputFileOf(root, record)
    return !origin || job.row !== undefined || !inputs.has(pathKey(origin))
  })
}

/** A result that would have the name of an input, as a smoothed chair.glb would, adds its node's name. */
function besideInputs(root: string, jobs: readonly MakeJob[]): MakeJob[] {
  const sources = jobs.flatMap((job) => Object.values(job.sources))
  const inputs = new Set(
    sources
      .flatMap((source) => ('file' in source ? source.file : (source.path ?? [])))
      .map((path) => pathKey(path)),
  )
  return jobs.map((job) => {
    const clash = planFiles(job).find(({ ending }) => inputs.has(pathKey(join(root, job.stem + ending))))
    return clash ? { ...job, stem: `${job.stem}-${fileNameFrom(clash.label)}` } : job
  })
}

function requireOneJob({ outDir }: MakeRequest, jobs: readonly MakeJob[]): void {
  if (outDir === undefined && jobs.length <= 1) return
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

/** A target's file, and those that its finishing will write beside it. */
export function pathsOf({ options }: MakeJob, { path, format }: Target): string[] {
  return [path, ...(format ? furtherFiles(settleFinishing(options), path) : [])]
}

function requireDistinctFiles(jobs: readonly Job[]): void {
  const owners = new Map<string, Job>()
  for (const job of jobs) {
    for (const path of job.targets.flatMap((target) => pathsOf(job, target))) {
      const other = owners.get(strictKey(path))
      owners.set(strictKey(path), job)
      if (!other) continue
      const both = job.row ? `Rows ${other.row} and ${job.row}` : `${other.input} and ${job.input}`
      throw invalid(`${both} would both be saved as ${path}.`, {
        field: 'out',
        reason: 'output_clash',
        hint: job.row ? 'Give each its own name, in a column called name.' : 'Rename one of the two inputs.',
      })
    }
  }
}

/** One job, or with `--takes` one for each take. `out` is the main file's path, where the user has named it. */
function placeJob(job: MakeJob, root: string, name: string, out: string | undefined): Job[] {
  const { takes, take } = job.options
  const base = join(root, name)
  const numbers =
    takes && hasTakes(job) ? Array.from({ length: takes }, (_, index) => index + 1) : [undefined]
  return numbers.map((number) => {
    const own = number ? `${base}.take-${number}` : base
    const targets = planFiles(job).map((plan, index) => {
      const isOut = index === 0 && out !== undefined && plan.kind !== 'scene'
      return { ...plan, path: join(own + (isOut ? extname(out) : plan.ending)) }
    }) as Job['targets']
    return {
      ...job,
      name,
      isNameKept: out === undefined && job.name === undefined,
      targets,
      previewPath: own + PREVIEW_SUFFIX,
      take: hasTakes(job) ? (number ?? take) : 1,
      takesPath: number ? base + TAKES_SUFFIX : undefined,
      faults: [],
    }
  })
}

/** Says where each job's files go. */
export async function placeJobs(
  context: Context,
  folders: MadeFolders,
  found: readonly MakeJob[],
  request: MakeRequest,
): Promise<Job[]> {
  const root = outputFolderOf(context, request)
  const out = request.out === undefined ? undefined : userPath(context.settings, request.out)
  if (out) requireOneJob(request, found)
  const jobs = out ? found : besideInputs(root, await withoutOwnResults(folders, root, found))
  const nameOf = out ? () => parse(out).name : await nameJobs(folders, root, jobs)
  const placed = jobs.flatMap((job) => placeJob(job, root, nameOf(job), out))
  requireDistinctFiles(placed)
  return placed
}

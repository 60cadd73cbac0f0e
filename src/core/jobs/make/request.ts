import { dirname } from 'node:path'

import type { Context } from '../../base/context.js'
import { userPath } from '../../base/system/user-paths.js'
import type { Finishing } from '../../geometry/finishing.js'
import type { MeshFormat } from '../../geometry/formats.js'
import type { ParamSources } from '../../nodes/params/gather.js'
import type { Value } from '../../nodes/values.js'
import type { Pipeline } from '../../steps/pipeline.js'
import type { StepRun } from '../../steps/step-runs.js'
import type { MakeResult } from './result.js'

/** The options that concern one job, and so may differ between the rows of a sheet. */
export interface JobOptions extends ParamSources, Finishing {
  inputs?: string[] | undefined
  prompt?: string[] | undefined
  mesh?: string | undefined
  /** Each is `name=file`. */
  view?: string[] | undefined
  model?: string | undefined
  then?: string[] | undefined
  /** A second name of `then`. */
  refineModel?: string | undefined
  workflow?: string | undefined
  cutout?: boolean | undefined
  take?: number | undefined
  takes?: number | undefined
  fresh?: boolean | undefined
  retakes?: number | undefined
  format?: MeshFormat | undefined
  preview?: boolean | undefined
  /** Such as `front,30:15`. It, `zoom` and `at` aim the preview's camera. */
  camera?: string | undefined
  zoom?: number | undefined
  at?: string | undefined
}

export interface BadCell {
  row: number
  column: string
  message: string
}

/** A sheet as it was read. Its rows are numbered as a spreadsheet shows them. */
export interface Sheet {
  path: string
  rows: { row: number; name?: string | undefined; options: JobOptions }[]
  badCells: BadCell[]
}

/** What `modly make` was asked for. */
export interface MakeRequest extends JobOptions {
  promptsFile?: string | undefined
  /** Each is `node=value`. */
  input?: string[] | undefined
  sheet?: Sheet | undefined
  out?: string | undefined
  outDir?: string | undefined
  /** In milliseconds. */
  timeLimit?: number | undefined
  gallery?: boolean | undefined
  force?: boolean | undefined
  dryRun?: boolean | undefined
}

export function outputFolderOf({ settings }: Context, { out, outDir }: MakeRequest): string {
  return out === undefined ? userPath(settings, outDir ?? '') : dirname(userPath(settings, out))
}

/** Follows a `make` that nobody is waiting for, so that others can be told how it stands. */
export interface MakeWatcher {
  /** A job has passed its checks. The fingerprint is the same for the same input content, options and take. */
  onPlanned: (out: string, fingerprint: string) => void
  /** Nothing was refused, and nothing has run yet. The results are filled in as the jobs go. */
  onChecked: (results: MakeResult[]) => Promise<void>
  onRun: (result: MakeResult, run: StepRun) => void
}

/** A value that a job starts with. A file is read only when it is needed, so a large batch holds none. */
export type Source = Value | { kind: string; file: string }

/** One input and the pipeline that it goes through, as flags, a sheet or a workflow give it. */
export interface MakeJob {
  /** The path or the prompt. */
  input: string
  /** What its files are named after. */
  stem: string
  /** The kind of `input`, or undefined for a job without one. */
  inputKind: string | undefined
  /** Named by the user, as against found in a folder. */
  isNamed: boolean
  /** By the ids that the pipeline's wires use. */
  sources: Record<string, Source>
  /** One without stages only finishes its input. */
  pipeline: Pipeline
  options: MakeRequest
  /** Its row of the sheet, and the name that this gives it. */
  row?: number | undefined
  name?: string | undefined
}

import type { Finishing } from '../../geometry/finishing.js'
import type { MeshFormat } from '../../geometry/formats.js'
import type { ParamSources } from '../../nodes/params/gather.js'
import type { Value } from '../../nodes/values.js'
import type { Pipeline } from '../../steps/pipeline.js'
import type { StepRun } from '../../steps/step-runs.js'
import type { MakeResult } from './result.js'

/** What `modly make` was asked for. */
export interface MakeRequest extends ParamSources, Finishing {
  inputs?: string[] | undefined
  prompt?: string[] | undefined
  promptsFile?: string | undefined
  mesh?: string | undefined
  /** Each is `name=file`. */
  view?: string[] | undefined
  model?: string | undefined
  then?: string[] | undefined
  refineModel?: string | undefined
  workflow?: string | undefined
  /** Each is `node=value`. */
  input?: string[] | undefined
  format?: MeshFormat | undefined
  out?: string | undefined
  outDir?: string | undefined
  preview?: boolean | undefined
  gallery?: boolean | undefined
  fresh?: boolean | undefined
  force?: boolean | undefined
  dryRun?: boolean | undefined
}

/** Follows a `make` that nobody is waiting for, so that others can be told how it stands. */
export interface MakeWatcher {
  /** A job has passed its checks. The fingerprint is the same for the same input content and options. */
  onPlanned: (out: string, fingerprint: string) => void
  /** Nothing was refused, and nothing has run yet. The results are filled in as the jobs go. */
  onChecked: (results: MakeResult[]) => Promise<void>
  onRun: (result: MakeResult, run: StepRun) => void
}

/** A value that a job starts with. A file is read only when it is needed, so a large batch holds none. */
export type Source = Value | { kind: string; file: string }

/** One input and the pipeline that it goes through. */
export interface MakeJob {
  /** The path or the prompt. */
  input: string
  /** What its files are named after. */
  stem: string
  /** The kind of `input`, or undefined for a job without one. */
  inputKind: string | undefined
  /** Named on the command line, as against found in a folder. */
  isNamed: boolean
  /** By the ids that the pipeline's wires use. */
  sources: Record<string, Source>
  pipeline: Pipeline
}

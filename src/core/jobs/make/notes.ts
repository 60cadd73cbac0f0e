import { basename, dirname, join, sep } from 'node:path'

import type { Context, Warning } from '../../base/context.js'
import { isAbsolutePath } from '../../base/system/paths.js'
import { isObject, type JsonObject } from '../../base/text/json.js'
import { maskSecrets, maskSecretValues } from '../../base/text/secrets.js'
import { pickFinishing } from '../../geometry/finishing.js'
import type { Notes } from '../../outputs/output.js'
import { filesOf, type MadeRecord } from '../../outputs/record.js'
import type { StepEntry } from '../../steps/step-store.js'
import { hasTakes, type Job, modelOf } from './job.js'
import { outputAt, type Plan, type PlannedFile } from './plan.js'
import type { MakeResult } from './result.js'

// What a job tells its files' records, and what those tell a result.

function mapStrings<T>(value: T, change: (text: string) => string): T {
  if (typeof value === 'string') return change(value) as T
  if (Array.isArray(value)) return value.map((item: unknown) => mapStrings(item, change)) as T
  if (!isObject(value)) return value
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, mapStrings(item, change)])) as T
}

/** A record may be committed, so it names no folder of this machine. */
export function withoutFolders<T extends object>(
  { settings }: Context,
  { sources }: Pick<Plan, 'sources'>,
  data: T,
): T {
  const inputs = [...sources.values()].flatMap(({ path }) => (path ? dirname(path) : []))
  const folders = [...inputs, settings.cwd, settings.stateDir, settings.homeDir].filter(
    ({ length }) => length > 3,
  )
  return mapStrings(data, (text) =>
    isAbsolutePath(text) && !/\s\S+\s/.test(basename(text))
      ? basename(text)
      : folders.reduce((shorter, folder) => shorter.replaceAll(folder + sep, ''), text),
  )
}

/** A report with the paths of its own files starting at their folder, as `./chair.lod1.glb`. */
export const relativeReport = (report: JsonObject, folder: string) =>
  mapStrings(report, (text) => (text.startsWith(folder + sep) ? `./${text.slice(folder.length + 1)}` : text))

export function pictureNotes(plan: Pick<Plan, 'job' | 'sources'>, role: Notes['role'], path: string): Notes {
  const { job } = plan
  const { name, isNameKept, inputKind } = job
  const take = hasTakes(job) ? (job.take ?? null) : null
  const input = { ...outputAt(plan, path).input, inputKind }
  return {
    role,
    name,
    isNameKept,
    ...input,
    model: modelOf(job),
    nodes: [],
    take,
    seed: null,
    finishing: {},
    steps: {},
  }
}

/** `entries` are those of the job's steps that are at hand, by stage. */
export function resultNotes(
  context: Context,
  plan: Plan,
  { target }: PlannedFile,
  entries: Map<string, StepEntry>,
): Notes {
  const { job, keyed } = plan
  const step = keyed.get(target.from)
  const ran = entries.get(target.from)?.nodes ?? []
  const steps: Notes['steps'] = {}
  const nodes = [...(step?.nodes ?? [])].map(([id, today], index) => {
    const { key = '', stage } = keyed.get(id) ?? {}
    const { warnings, ...entry } = entries.get(id) ?? {}
    if ('runIds' in entry) steps[key] = entry
    const { seed, ...params } = stage?.params.sent ?? {}
    return {
      ...(ran[index] ?? { ...today, seed: null }),
      params: withoutFolders(context, plan, maskSecrets(params)),
    }
  })
  return {
    ...pictureNotes(plan, 'result', target.path),
    nodes,
    seed: nodes.find(({ seed }) => seed !== null)?.seed ?? null,
    isTry: job.takesPath !== undefined || undefined,
    finishing: target.format ? { ...pickFinishing(job.options), format: target.format } : {},
    step: step?.key,
    steps: maskSecretValues(steps),
  }
}

/** A job's result before anything has run. */
export function plannedResult(job: Job): MakeResult {
  const { input, row, targets, take } = job
  return {
    input,
    ...(row !== undefined && { row }),
    kind: targets[0].kind,
    status: 'planned',
    out: targets[0].path,
    outs: targets.map(({ path }) => path),
    model: modelOf(job),
    take: hasTakes(job) ? (take ?? null) : null,
    seed: null,
    runIds: [],
    reused: false,
  }
}

export const seedOf = ({ keyed, results, files: [{ target }] }: Plan) => {
  const nodes = results.get(target.from)?.entry.nodes ?? [...(keyed.get(target.from)?.nodes.values() ?? [])]
  return nodes.find(({ seed }) => seed !== null)?.seed ?? null
}

export const warningsOf = ({ report }: MadeRecord) =>
  Array.isArray(report.warnings) ? (report.warnings as Warning[]) : []

/** What the records of a job's files add to its result. The main file's comes first. */
export function savedResult(saved: readonly { path: string; record: MadeRecord }[]): Partial<MakeResult> {
  const [main] = saved
  if (!main) return {}
  const { report, files, seed } = main.record
  const { content, warnings, ...facts } = report
  const outs = saved.flatMap(({ path, record }) => filesOf(dirname(path), record))
  return {
    ...mapStrings(facts, (text) => (text.startsWith('./') ? join(dirname(main.path), text) : text)),
    ...(content !== undefined && content !== 'surface' && { content }),
    out: outs[0],
    outs,
    bytes: files[0].bytes,
    seed,
  }
}

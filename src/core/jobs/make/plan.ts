import { dirname } from 'node:path'

import type { Context } from '../../base/context.js'
import { invalid, isError, ModlyError } from '../../base/errors.js'
import { checkDestination, outputExists } from '../../base/system/atomic-write.js'
import { requireRoom } from '../../base/system/disk.js'
import { exists } from '../../base/system/files.js'
import { isSameFile, isSamePath, pathKey } from '../../base/system/paths.js'
import { fingerprint } from '../../base/text/digest.js'
import { pickFinishing } from '../../geometry/finishing.js'
import { paramsByContent } from '../../nodes/params/settle.js'
import type { Value } from '../../nodes/values.js'
import { earlierNames } from './earlier-release.js'
import { fileOf, isIntact, isOwnFile, type LedgerEntry, nextRound, readLedger } from './ledger.js'
import { mayReplacePreview } from './previews.js'
import type { MakeRequest } from './request.js'
import { readSource } from './sources.js'
import { type PlacedJob, previewPathOf, type Target } from './targets.js'

/** What is left to do for one job. */
export interface Plan {
  values: Map<string, Value>
  /** Where the values came from, each as its `pathKey`. */
  files: string[]
  /** The same for the same input content and options, whatever the files are called. */
  fingerprint: string
  round: number
  /** The entries of the targets that are already as they were asked for. */
  finished: Map<Target, LedgerEntry>
  earlierRunKey: string | undefined
}

/** Defaults and versions are left out, so that updating an extension does not unmake finished files. */
function fingerprintOf(
  { pipeline, targets }: PlacedJob,
  values: Map<string, Value>,
  request: MakeRequest,
): string {
  return fingerprint({
    sources: Object.fromEntries([...values].map(([name, { id }]) => [name, id])),
    stages: pipeline.stages.map(({ node, params, wires }) => [
      node.id,
      paramsByContent(params.given, params),
      wires,
    ]),
    files: targets.map(({ output, format }) => [output.stage.id, format]),
    finishing: pickFinishing(request),
  })
}

async function refuseReplacingInput(
  values: Iterable<Value>,
  { pipeline }: PlacedJob,
  outs: readonly string[],
) {
  const inputs = [...values, ...pipeline.stages.flatMap(({ params }) => Object.values(params.files))]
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

/** Says why a file that `make` itself wrote is not skipped, and what to do with a folder. */
async function explainDestination(
  error: unknown,
  input: string,
  entry: LedgerEntry | undefined,
): Promise<unknown> {
  if (!isError(error, 'VALIDATION_ERROR')) return error
  const { details, hint, kind } = error
  if (details?.reason === 'not_a_file') return error.with({ hint: 'Name a file, or use --out-dir.' })
  if (details?.reason !== 'output_exists' || !entry || !(await isIntact(entry))) return error
  const source = isSamePath(entry.image, input)
    ? 'with another model or other options, or before the input changed'
    : `from ${entry.image}`
  return new ModlyError(kind, `${error.message} It was made ${source}.`, { hint, details })
}

/** With `--fresh`, a file that `make` itself wrote may go. Any other needs `--force`. */
export async function mayReplace(
  context: Context,
  { force, fresh }: MakeRequest,
  entry: LedgerEntry | undefined,
  path: string,
): Promise<boolean> {
  return force === true || (fresh === true && (await isOwnFile(context, entry, path)))
}

async function checkTarget(
  context: Context,
  { input }: PlacedJob,
  { out }: Target,
  entry: LedgerEntry | undefined,
  request: MakeRequest,
) {
  for (const path of new Set([out, ...(entry ? [fileOf(entry)] : [])])) {
    const replace = await mayReplace(context, request, entry, path)
    await checkDestination(path, { replace }).catch(async (error: unknown) => {
      throw await explainDestination(error, input, entry)
    })
  }
  // The material file of an OBJ that was deleted to have it made again may have been edited.
  for (const path of request.force ? [] : Object.keys(entry?.companions ?? {})) {
    if ((await exists(path)) && !(await isOwnFile(context, entry, path))) throw outputExists(path)
  }
}

/** Checks one job's inputs and destinations, and works out what is left to do. It changes nothing. */
export async function planJob(context: Context, job: PlacedJob, request: MakeRequest): Promise<Plan> {
  const { targets, sources } = job
  const [main] = targets
  const values = new Map<string, Value>()
  for (const [id, source] of Object.entries(sources)) {
    values.set(id, await readSource(source))
  }
  const preview = request.preview ? [previewPathOf(main.out)] : []
  await refuseReplacingInput(values.values(), job, [...targets.map(({ out }) => out), ...preview])

  const current = fingerprintOf(job, values, request)
  const earlier = earlierNames(context, job, values, request)
  const finished = new Map<Target, LedgerEntry>()
  let round = 0
  for (const target of targets) {
    const entry = await readLedger(context, target.out)
    if (target === main) round = nextRound(entry)
    const isWanted = entry && !request.fresh && (entry.job === current || entry.job === earlier?.job)
    if (isWanted && (await isIntact(entry))) finished.set(target, entry)
    else await checkTarget(context, job, target, entry, request)
  }
  // With some of its files there, a job goes on in their round, so that the others come from the same runs.
  const [kept] = finished.values()
  round = kept?.round ?? round

  if (finished.size < targets.length) await requireRoom(dirname(main.out))
  for (const path of finished.has(main) ? [] : preview)
    await checkDestination(path, { replace: await mayReplacePreview(context, main.out, request) })
  return {
    values,
    files: [...values.values()].flatMap(({ path }) => (path === undefined ? [] : pathKey(path))).sort(),
    fingerprint: current,
    round,
    finished,
    earlierRunKey: request.fresh ? undefined : earlier?.runKey(round),
  }
}

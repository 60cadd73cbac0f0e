import type { Context } from '../../base/context.js'
import { hashFile, hashFolder } from '../../base/system/file-hash.js'
import { exists, isFolder } from '../../base/system/files.js'
import { pathKey } from '../../base/system/paths.js'
import { fingerprint, sha256 } from '../../base/text/digest.js'
import type { JsonObject } from '../../base/text/json.js'
import { pickFinishing } from '../../geometry/finishing.js'
import { backendIdentity } from '../../modly/address.js'
import { namesInput } from '../../nodes/params/files.js'
import type { Value } from '../../nodes/values.js'
import { EARLIER_FINGERPRINT } from '../../outputs/earlier-records.js'
import type { MadeRecord } from '../../outputs/record.js'
import { findRecord, keyPath } from '../../runs/store.js'
import { connect, type Stage, type Values } from '../../steps/pipeline.js'
import { valueOf } from '../../steps/results.js'
import { readStep, standingOf, type StepEntry } from '../../steps/step-store.js'
import { SOURCES } from '../chain/chain.js'
import type { Job } from './job.js'

// Earlier releases knew a job and a step by other hashes. What they made is take 1.

/** They knew a file by its own bytes, without those that it refers to, and a folder by its listing. */
async function earlierId({ kind, id, path }: Value): Promise<string> {
  if (path === undefined || kind === 'image' || kind === 'text') return id
  return (await isFolder(path)) ? hashFolder(path) : hashFile(path)
}

async function earlierValues(values: Values): Promise<Map<string, Value>> {
  const earlier = new Map<string, Value>()
  for (const [name, value] of values) earlier.set(name, { ...value, id: await earlierId(value) })
  return earlier
}

async function earlierParams(
  { node, params: { given, files } }: Stage,
  params: JsonObject,
): Promise<JsonObject> {
  const result = { ...params }
  for (const [place, file] of Object.entries(files)) {
    const id = place.replace(/\[\d+]$/, '')
    const wasFile = namesInput(
      id,
      node.params?.find((spec) => spec.id === id),
    )
    Object.assign(result, wasFile ? { [place]: await earlierId(file) } : { [id]: given[id] })
  }
  return result
}

/** Whether a record that an earlier release wrote is of this very job. */
export async function isEarlierRecordOf(job: Job, values: Values, record: MadeRecord): Promise<boolean> {
  if (!record.fingerprint.startsWith(EARLIER_FINGERPRINT) || job.take !== 1) return false
  const { pipeline, targets, options } = job
  const finishing = pickFinishing(options)
  const sources = Object.fromEntries([...(await earlierValues(values))].map(([name, { id }]) => [name, id]))
  const stages = []
  for (const stage of pipeline.stages)
    stages.push([stage.node.id, await earlierParams(stage, stage.params.given), stage.wires])
  const files = targets.map(({ from, format }) => [from, format])
  const hashes = [fingerprint({ sources, stages, files, finishing })]

  // The first release knew only a picture, a model, a refiner, a format and --faces.
  const [generator, refiner, more] = pipeline.stages.map(({ node, params }) => ({
    modelId: node.id,
    params: params.given,
  }))
  const { faces, ...newer } = finishing
  if (!more && values.size === 1 && Object.keys(newer).length === 0)
    hashes.push(
      fingerprint({ picture: sources[SOURCES.input], generator, refiner, format: targets[0].format, faces }),
    )
  return hashes.includes(record.fingerprint.slice(EARLIER_FINGERPRINT.length))
}

/** The first release kept no steps. It knew a job's first run by a key, and such a run may not have been saved yet. */
async function findFirstReleaseRun(
  context: Context,
  job: Job,
  values: Values,
): Promise<StepEntry | undefined> {
  const [first] = job.pipeline.stages
  if (!first || values.size > 1) return undefined
  const ticket = `make:${fingerprint({
    out: job.targets[0].path,
    round: 0,
    backend: first.node.usesModly ? backendIdentity(context.settings.apiUrl) : undefined,
    modelId: first.node.id,
    sent: first.params.given,
    picture: values.get(SOURCES.input)?.id,
  })}`
  return (await exists(keyPath(context, sha256(ticket)))) ? { ticket, runIds: [], nodes: [] } : undefined
}

/** By stage, the steps that an earlier release ran for this job: the one that these very files last had comes first. */
export async function findEarlierSteps(context: Context, job: Job, sources: Values) {
  const { pipeline } = job
  const found = new Map<string, StepEntry[]>()
  const values = await earlierValues(sources)
  const files = [...sources.values()].flatMap(({ path }) => (path === undefined ? [] : pathKey(path))).sort()
  const seen: string[] = []
  for (const stage of pipeline.stages) {
    const { node, params, wires } = stage
    if (wires.some(({ from }) => !values.has(from))) continue
    const inputs = connect(node, wires, values)
    const plain = fingerprint({
      node: node.id,
      version: node.version,
      params: await earlierParams(stage, params.sent),
      inputs: inputs.map(({ value, view, slot }) => [
        value.id,
        view,
        node.takes.length > 1 ? slot : undefined,
      ]),
    })
    const repeats = seen.filter((other) => other === plain).length
    seen.push(plain)
    const key = repeats === 0 ? plain : fingerprint({ key: plain, repeats })
    const stored =
      (await readStep(context, fingerprint({ key, files }))) ??
      (await readStep(context, key)) ??
      (stage === pipeline.stages[0] ? await findFirstReleaseRun(context, job, values) : undefined)
    if (!stored) continue
    const textIn = inputs.findLast(({ value }) => value.kind === 'text')?.value.text
    found.set(stage.id, [{ ...stored, textIn }])
    const standing = await standingOf(context, stored)
    if (standing.state !== 'done') continue
    const [runId = ''] = stored.ticket ? standing.entry.runIds : stored.runIds
    const id = `run:${(await findRecord(context, runId))?.runId ?? runId}`
    values.set(stage.id, await valueOf(context, node, standing.entry.result, { id, textIn }))
  }
  return found
}

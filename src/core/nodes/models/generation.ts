import { basename, resolve } from 'node:path'

import type { Context } from '../../base/context.js'
import { readImage } from '../../geometry/pictures/read-image.js'
import { INFLATE_MODEL_ID } from '../built-in/inflate-model.js'
import type { GenerationKind } from '../../modly/generations.js'
import { requireModel, withModelSuggestions } from '../../modly/models.js'
import { gatherParams, type ParamSources } from '../params/gather.js'
import { sha256 } from '../../base/text/digest.js'
import type { JsonObject } from '../../base/text/json.js'
import { beginOnce, type Idempotency } from '../../runs/idempotency.js'
import { beginLocally } from '../../runs/local.js'
import { paramsFor } from './params.js'
import { presentRecord } from '../../runs/present.js'
import { newRecord, storableUrl } from '../../runs/record.js'
import type { Run } from '../../runs/run.js'
import { type Submission, submitGeneration } from '../../runs/submit.js'

export interface Picture {
  path: string
  bytes: Buffer
  mimeType: string
  sha256: string
}

export async function readPicture({ settings }: Context, given: string, field: string): Promise<Picture> {
  const path = resolve(settings.cwd, given)
  const { bytes, mimeType } = await readImage(path, field)
  return { path, bytes, mimeType, sha256: sha256(bytes) }
}

/** A generation whose picture, model and params have been checked. */
export interface Generation extends Idempotency, Pick<Submission, 'prefersQueue' | 'beforeQueueing'> {
  kind: GenerationKind
  picture: Picture
  modelId: string
  params: JsonObject
  /** Further form fields, which only Modly's job route takes. */
  options?: Record<string, string>
}

export async function beginGeneration(context: Context, generation: Generation): Promise<Run> {
  const { kind, picture, modelId, params, options } = generation
  const inputs = { modelId, imagePath: picture.path, imageSha256: picture.sha256, params, options }
  const isBuiltIn = modelId === INFLATE_MODEL_ID
  const engine = isBuiltIn
    ? { engine: 'local' as const }
    : { engine: 'modly' as const, url: storableUrl(context.settings.apiUrl) }

  const begun = await beginOnce(context, newRecord({ kind, inputs, ...engine }), generation, (record) => {
    if (isBuiltIn) return beginLocally(context, record, { request: { params }, image: picture.bytes })
    const sendsParams = kind === 'workflowRun' || Object.keys(params).length > 0
    return submitGeneration(context, record, {
      ...generation,
      image: { fileName: basename(picture.path), mimeType: picture.mimeType, bytes: picture.bytes },
      fields: { model_id: modelId, ...options, ...(sendsParams && { params: JSON.stringify(params) }) },
    })
  })
  return presentRecord(context, begun)
}

export async function requireGenerationModel(context: Context, modelId: string): Promise<void> {
  if (modelId !== INFLATE_MODEL_ID) await requireModel(context, modelId, [INFLATE_MODEL_ID])
}

export interface GenerationInput extends ParamSources, Idempotency {
  imagePath: string
  modelId: string
}

/** Checks a request for a workflow run, then starts or queues it. */
export async function startGeneration(context: Context, input: GenerationInput): Promise<Run> {
  const { imagePath, modelId, noValidate, idempotencyKey } = input
  const given = await gatherParams(context, input)
  const picture = await readPicture(context, imagePath, 'imagePath')
  await requireGenerationModel(context, modelId)
  const params = await paramsFor(context, modelId, { given, noValidate })
  return beginGeneration(context, { kind: 'workflowRun', picture, modelId, params, idempotencyKey })
}

/** As `startGeneration`, through Modly's job route, where it is for Modly to refuse an unknown model. */
export async function startJob(
  context: Context,
  input: GenerationInput & { options: Record<string, string> },
): Promise<Run> {
  const { imagePath, modelId, noValidate, idempotencyKey, options } = input
  const given = await gatherParams(context, input)
  const picture = await readPicture(context, imagePath, 'imagePath')
  const params = await paramsFor(context, modelId, { given, noValidate })
  // In the queue, that refusal would come only minutes later.
  const beforeQueueing = () => requireGenerationModel(context, modelId)
  const job = { kind: 'job', picture, modelId, params, options, idempotencyKey, beforeQueueing } as const
  return withModelSuggestions(context, modelId, beginGeneration(context, job))
}

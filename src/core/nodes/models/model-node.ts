import type { Context } from '../../base/context.js'
import { messageOf } from '../../base/errors.js'
import type { JsonObject } from '../../base/text/json.js'
import { textOf } from '../../extensions/manifest.js'
import { requireWeights } from '../../extensions/weights/judge.js'
import type { GenerationKind } from '../../modly/generations.js'
import { fetchModelParams, type Model } from '../../modly/models.js'
import { httpStatusOf } from '../../modly/replies.js'
import { requireSceneRoute } from '../../modly/scenes.js'
import { beginOnce } from '../../runs/idempotency.js'
import { presentRecord } from '../../runs/present.js'
import { newRecord, storableUrl } from '../../runs/record.js'
import type { Run } from '../../runs/run.js'
import { submitGeneration } from '../../runs/submit.js'
import type { LocalCatalog, LocalModel } from '../local-catalog.js'
import { type Node, shortName, type Signature, type StartOptions, type Step } from '../node.js'
import { type ParamSpec, readParamSpecs, withDefaults } from '../params/schema.js'
import { ASSUMED_SIGNATURE, modelSignature } from '../signature.js'
import { guessSlots } from './guess.js'
import { publishedNode } from './published.js'
import {
  describeGeneration,
  paramsToSend,
  readUpload,
  requireReachableFiles,
  sceneFields,
  sceneOf,
  uploadedValue,
} from './request.js'

export interface GenerationOptions extends StartOptions {
  /** Modly's job route takes further form fields. */
  job?: { fields: Record<string, string>; beforeQueueing: () => Promise<unknown> }
}

async function requireSendable(context: Context, step: Step): Promise<void> {
  if (sceneOf(step)) await requireSceneRoute(context, step.node.id)
  await requireReachableFiles(context, step)
}

async function startGeneration(context: Context, step: Step, options: GenerationOptions): Promise<Run> {
  const { node } = step
  const { job, usesWorkflowOptions, prefersQueue, unloadsFirst } = options
  await requireSendable(context, step)
  const image = await readUpload(context, uploadedValue(step))
  const params = { ...(usesWorkflowOptions && { remesh: 'none' }), ...(await paramsToSend(context, step)) }

  const kind: GenerationKind = job ? 'job' : 'workflowRun'
  const inputs = { ...describeGeneration(step, image.bytes), options: job?.fields }
  const record = newRecord({ kind, inputs, engine: 'modly', url: storableUrl(context.settings.apiUrl) })
  const sendsParams = !job || Object.keys(params).length > 0
  const fields = {
    model_id: node.id,
    ...job?.fields,
    ...(await sceneFields(context, step)),
    ...(sendsParams && { params: JSON.stringify(params) }),
  }
  // What was sent is added last, so that a change of defaults does not make a repeated request another one.
  const begun = await beginOnce(context, record, options, (fresh) =>
    submitGeneration(
      context,
      { ...fresh, inputs: { ...inputs, sentParams: params } },
      { kind, image, fields, prefersQueue, unloadsFirst, beforeQueueing: job?.beforeQueueing },
    ),
  )
  return presentRecord(context, begun)
}

/** The manifest on this machine, unless Modly runs another version of the extension. */
export function manifestOf({ id, version }: Model, { models }: LocalCatalog): LocalModel | undefined {
  const listed = textOf(version)
  return models.find(
    ({ node, manifest }) => node.fullId === id && (!listed || listed === (manifest.version ?? listed)),
  )
}

/** The desktop goes by the manifest, and Modly's answer knows nothing of `param_defaults`. */
export function effectiveSchema(local: LocalModel | undefined, fromModly: unknown): unknown {
  if (!local) return fromModly
  const { paramsSchema, paramDefaults } = local.node
  return withDefaults(paramsSchema.length > 0 ? paramsSchema : fromModly, paramDefaults)
}

/** A fork's bridge lists the kinds itself. */
function signatureOf(
  model: Model,
  local: LocalModel | undefined,
  params: ParamSpec[] | undefined,
): Signature {
  const stated: JsonObject | undefined = model.input || model.inputs || model.output ? model : undefined
  const declared = local?.node.raw ?? publishedNode(model.id) ?? stated
  if (declared) return modelSignature(declared, params)
  return { ...ASSUMED_SIGNATURE, likelyTakes: guessSlots({ id: model.id, params }) }
}

async function askForSchema(context: Context, modelId: string): Promise<unknown> {
  try {
    return (await fetchModelParams(context, modelId)) ?? []
  } catch (error) {
    if (httpStatusOf(error) === undefined) throw error
    context.warn({
      code: 'PARAMS_UNCHECKED',
      message: `The params were not checked, and no defaults are sent. ${messageOf(error)}`,
    })
    return undefined
  }
}

/** A model from what is known of it, without asking Modly. */
export function describeModel(model: Model, local: LocalModel | undefined, fromModly?: unknown): Node {
  const schema = effectiveSchema(local, fromModly)
  const params = schema === undefined ? undefined : readParamSpecs(schema)
  const signature = signatureOf(model, local, params)
  const ownName = shortName(model)
  const givesSplat = signature.gives === 'mesh' && /splat/i.test(ownName) && !/mesh/i.test(ownName)
  return {
    id: model.id,
    version: local?.manifest.version ?? textOf(model.version),
    runKind: 'workflowRun',
    usesModly: true,
    ...signature,
    params,
    ...(givesSplat && { givesSplat, extensionOf: () => 'ply' }),
    checkReady: async (context, step) => {
      await requireSendable(context, step)
      await requireWeights(context, model.id, step.params.sent)
    },
    start: startGeneration,
  }
}

export async function loadModel(context: Context, model: Model, catalog: LocalCatalog): Promise<Node> {
  const local = manifestOf(model, catalog)
  const fromModly = local?.node.paramsSchema.length ? undefined : await askForSchema(context, model.id)
  return describeModel(model, local, fromModly)
}

import { randomInt } from 'node:crypto'

import type { Context } from '../../base/context.js'
import { invalid, ModlyError } from '../../base/errors.js'
import type { JsonObject } from '../../base/text/json.js'
import { requireModel, withModelSuggestions } from '../../modly/models.js'
import type { Idempotency } from '../../runs/idempotency.js'
import type { Run } from '../../runs/run.js'
import { BUILT_IN_NODES, NodeCatalog } from '../catalog.js'
import { requireFit, warnOfDoubtfulInputs, withoutDummyPicture } from '../inputs.js'
import { type NamedInputs, readNamedInputs } from '../named-inputs.js'
import { hasSlot, type Input, type Node, type Step } from '../node.js'
import { gatherParams, type GivenParams, type ParamSources } from '../params/gather.js'
import { settleParams } from '../params/settle.js'
import { type GenerationOptions, loadModel } from './model-node.js'

export interface ModelRunInput extends ParamSources, NamedInputs, Idempotency {
  modelId: string
}

/** A call without any input is a slip in its usage, unless the model takes none. */
function missingPicture({ surface }: Context): ModlyError {
  const hint = 'A model may also take a prompt or a mesh in its place.'
  if (surface === 'cli') return new ModlyError('INVALID_USAGE', 'Missing --image.', { hint })
  const tool = 'modly.workflowRun.createFromImage'
  return invalid('imagePath is required.', { tool, path: 'imagePath', reason: 'required', hint })
}

/** The most that every model's library takes. */
const LARGEST_SEED = 2 ** 31 - 1

/** Each model has its own idea of a seed of -1, and none tells what it drew, so the result could not be repeated. */
function withDrawnSeed(step: Step): Step {
  const { node, params } = step
  if (Number(params.sent.seed) !== -1) return step
  const { min = 1, max = LARGEST_SEED } = node.params?.find(({ id }) => id === 'seed') ?? {}
  const least = Math.max(Math.ceil(min), 1)
  const seed = least + randomInt(Math.max(Math.min(Math.floor(max), LARGEST_SEED) - least + 1, 1))
  const sent = { ...params.sent, seed: typeof params.sent.seed === 'string' ? String(seed) : seed }
  return { ...step, params: { ...params, sent } }
}

async function checkStep(
  context: Context,
  node: Node,
  { inputs, typed, noValidate }: { inputs: Input[]; typed: GivenParams; noValidate: boolean | undefined },
): Promise<Step> {
  const params = await settleParams(context, node, typed, noValidate)
  const hasOtherInput = ['prompt', 'text', 'mesh_path'].some((id) => id in params.given)
  if (
    inputs.length === 0 &&
    hasSlot(node, 'image') &&
    !hasOtherInput &&
    (node.isAssumed || node.gives === 'mesh')
  )
    throw missingPicture(context)
  const step = withoutDummyPicture(context, { node, params, inputs })
  if (!noValidate || node.isStrict) requireFit(step)
  warnOfDoubtfulInputs(context, step)
  return withDrawnSeed(step)
}

/** Checks a request for one run of a model, then starts or queues it. */
export async function startModelRun(context: Context, input: ModelRunInput): Promise<Run> {
  const { modelId, noValidate, idempotencyKey } = input
  const typed = await gatherParams(context, input)
  const inputs = await readNamedInputs(context, input)
  const catalog = new NodeCatalog(context)
  const node = await catalog.findModel(modelId)
  if (!node) throw await catalog.unknown(modelId)
  return node.start(context, await checkStep(context, node, { inputs, typed, noValidate }), {
    idempotencyKey,
  })
}

/** Params override Modly's form fields, so a default must not undo a field that the user set. */
function withoutOverridingDefaults(step: Step, fields: Record<string, string>): Step {
  const { given, sent } = step.params
  const isSet = (id: string) =>
    Object.hasOwn(fields, id) && fields[id] !== 'false' && !Object.hasOwn(given, id)
  const kept: JsonObject = Object.fromEntries(Object.entries(sent).filter(([id]) => !isSet(id)))
  return { ...step, params: { ...step.params, sent: kept } }
}

/** As `startModelRun`, through Modly's job route, where it is for Modly to refuse an unknown model. */
export async function startJob(
  context: Context,
  input: ModelRunInput,
  fields: Record<string, string>,
): Promise<Run> {
  const { modelId, noValidate, idempotencyKey } = input
  const typed = await gatherParams(context, input)
  const inputs = await readNamedInputs(context, input)
  const catalog = new NodeCatalog(context)
  const node =
    (await catalog.findModel(modelId)) ?? (await loadModel(context, { id: modelId }, await catalog.onDisk()))
  const step = withoutOverridingDefaults(
    await checkStep(context, node, { inputs, typed, noValidate }),
    fields,
  )
  const builtInIds = BUILT_IN_NODES.map(({ id }) => id)
  // In the queue, that refusal would come only minutes later.
  const beforeQueueing = () => requireModel(context, modelId, builtInIds)
  const options: GenerationOptions = { idempotencyKey, job: { fields, beforeQueueing } }
  return withModelSuggestions(context, modelId, node.start(context, step, options))
}

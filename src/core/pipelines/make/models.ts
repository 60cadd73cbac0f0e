import { TRELLIS_REFINE_ID } from '../../nodes/capabilities/enrich.js'
import type { Context } from '../../base/context.js'
import { invalid } from '../../base/errors.js'
import { INFLATE_MODEL_ID } from '../../nodes/built-in/inflate-model.js'
import { listModels } from '../../modly/models.js'
import { gatherParams, type GivenParams, hasParams } from '../../nodes/params/gather.js'
import { neededInputs, readLocalCatalog } from '../../nodes/processes/catalog.js'
import { requireGenerationModel } from '../../nodes/models/generation.js'
import { paramsFor, paramSpecsOf } from '../../nodes/models/params.js'
import { allRecords } from '../../runs/store.js'
import type { JsonObject } from '../../base/text/json.js'
import type { MakeRequest } from './request.js'

export interface ModelChoice {
  modelId: string
  params: JsonObject
}

/** The models that work on a mesh. Modly's list does not say, so the manifests on this machine do. */
async function findRefiners(context: Context): Promise<string[]> {
  const { modelNodes } = await readLocalCatalog(context)
  const declared = modelNodes.filter((node) => neededInputs(node).includes('mesh'))
  return [TRELLIS_REFINE_ID, ...declared.map(({ fullId }) => fullId)]
}

async function lastUsedOf(context: Context, modelIds: string[]): Promise<string | undefined> {
  for await (const { inputs } of allRecords(context)) {
    const modelId = modelIds.find((id) => id === inputs.modelId)
    if (modelId) return modelId
  }
  return undefined
}

/** Refining leaves the refiner active, and then the model that came before it is meant. */
async function activeModel(context: Context, refiners: string[]): Promise<string> {
  const models = await listModels(context)
  const ids = models.map(({ id }) => id).filter((id) => !refiners.includes(id))
  const active = models.find((model) => model.active === true)?.id
  const modelId = active && refiners.includes(active) ? await lastUsedOf(context, ids) : active
  if (modelId) return modelId
  throw invalid(
    models.length === 0 ? 'Modly has no model installed.' : 'Modly has no active model to generate with.',
    {
      field: 'modelId',
      reason: 'no_active_model',
      hint: `Pass --model with ${ids.length === 0 ? '' : `one of ${ids.join(', ')} or `}${INFLATE_MODEL_ID}, or add a model with \`modly ext install\`.`,
    },
  )
}

async function chooseGenerator(context: Context, request: MakeRequest, given: GivenParams): Promise<string> {
  const { model, refineModel, noValidate } = request
  if (model === INFLATE_MODEL_ID) return model
  const hasMesh = 'mesh_path' in given.values || 'mesh_path' in given.words
  const refiners = hasMesh ? [] : await findRefiners(context)
  if (model === undefined) {
    const active = await activeModel(context, refineModel ? [refineModel, ...refiners] : refiners)
    context.log(`Model: ${active}\n`)
    return active
  }
  if (noValidate || !refiners.includes(model)) return model
  throw invalid(`${model} works on a mesh, so a picture is not enough.`, {
    field: 'modelId',
    reason: 'needs_mesh',
    hint: 'Pass it as --refine-model, with a --model that generates. `modly model list` gives the ids.',
  })
}

function pick({ values, words }: GivenParams, isWanted: (id: string) => boolean): GivenParams {
  const keep = <T>(params: Record<string, T>) =>
    Object.fromEntries(Object.entries(params).filter(([id]) => isWanted(id)))
  return { values: keep(values), words: keep(words) }
}

/** The params that the refiner declares and the model does not. */
async function refinerParamIds(context: Context, modelId: string, refiner: string): Promise<string[]> {
  const idsOf = async (id: string) => ((await paramSpecsOf(context, id)) ?? []).map((spec) => spec.id)
  const [ofModel, ofRefiner] = await Promise.all([idsOf(modelId), idsOf(refiner)])
  return ofRefiner.filter((id) => !ofModel.includes(id))
}

/** The model, the optional refiner, and the checked params of each. */
export async function chooseModels(
  context: Context,
  request: MakeRequest,
): Promise<{ generator: ModelChoice; refiner?: ModelChoice }> {
  const { model, refineModel, noValidate } = request
  const given = await gatherParams(context, request)
  if (refineModel === INFLATE_MODEL_ID) {
    throw invalid(`${INFLATE_MODEL_ID} cannot refine a mesh.`, {
      field: 'refineModel',
      reason: 'not_a_refiner',
      hint: 'Name a model that textures a mesh, such as trellis2/refine.',
    })
  }
  for (const id of [model, refineModel]) if (id) await requireGenerationModel(context, id)
  const modelId = await chooseGenerator(context, request, given)

  const refinerIds =
    refineModel && hasParams(given) ? await refinerParamIds(context, modelId, refineModel) : []
  const choose = async (id: string, isRefiner: boolean): Promise<ModelChoice> => ({
    modelId: id,
    params: await paramsFor(context, id, {
      given: pick(given, (key) => refinerIds.includes(key) === isRefiner),
      noValidate,
    }),
  })
  return {
    generator: await choose(modelId, false),
    ...(refineModel && { refiner: await choose(refineModel, true) }),
  }
}

import type { Context } from '../context.js'
import { invalid } from '../errors.js'
import { INFLATE_MODEL_ID } from '../inflate/model.js'
import { listModels } from '../modly/models.js'
import { gatherParams, type GivenParams, hasParams } from '../params/gather.js'
import { requireGenerationModel } from '../runs/generation.js'
import { paramsFor, paramSpecsOf } from '../runs/model-params.js'
import { allRecords } from '../runs/store.js'
import type { JsonObject } from '../text/json.js'
import type { MakeRequest } from './request.js'

export interface ModelChoice {
  modelId: string
  params: JsonObject
}

/** Refining leaves the refiner active, so a repeat of the command means the model that came before it. */
async function modelBeforeRefiner(
  context: Context,
  refiner: string,
  installed: string[],
): Promise<string | undefined> {
  for await (const { inputs } of allRecords(context)) {
    const modelId = installed.find((id) => id === inputs.modelId)
    if (modelId && modelId !== refiner) return modelId
  }
  return undefined
}

async function activeModel(context: Context, refiner: string | undefined): Promise<string> {
  const models = await listModels(context)
  const ids = models.map(({ id }) => id)
  const active = models.find((model) => model.active === true)?.id
  const modelId = refiner && active === refiner ? await modelBeforeRefiner(context, refiner, ids) : active
  if (modelId) return modelId
  throw invalid(
    ids.length === 0 ? 'Modly has no model installed.' : 'Modly has no active model to generate with.',
    {
      field: 'modelId',
      reason: 'no_active_model',
      hint: `Pass --model with ${ids.length === 0 ? '' : `one of ${ids.join(', ')} or `}${INFLATE_MODEL_ID}, or add a model with \`modly ext install\`.`,
    },
  )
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
  const modelId = model ?? (await activeModel(context, refineModel))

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

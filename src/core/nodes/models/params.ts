import type { Context } from '../../base/context.js'
import { messageOf } from '../../base/errors.js'
import { INFLATE_MODEL, INFLATE_MODEL_ID } from '../built-in/inflate-model.js'
import { fetchModelParams } from '../../modly/models.js'
import { httpStatusOf } from '../../modly/replies.js'
import { type GivenParams, hasParams, settleParams } from '../params/gather.js'
import { type ParamSpec, readParamSpecs } from '../params/schema.js'
import type { JsonObject } from '../../base/text/json.js'

/** What a model declares, or undefined if Modly will not say. */
export async function paramSpecsOf(context: Context, modelId: string): Promise<ParamSpec[] | undefined> {
  if (modelId === INFLATE_MODEL_ID) return readParamSpecs(INFLATE_MODEL.params_schema)
  try {
    return readParamSpecs(await fetchModelParams(context, modelId))
  } catch (error) {
    if (httpStatusOf(error) === undefined) throw error
    context.warn({ code: 'PARAMS_UNCHECKED', message: `The params were not checked. ${messageOf(error)}` })
    return undefined
  }
}

/** The params to send to a model. Our own model's schema is exact, so its params are always checked. */
export async function paramsFor(
  context: Context,
  modelId: string,
  { given, noValidate }: { given: GivenParams; noValidate?: boolean | undefined },
): Promise<JsonObject> {
  if (!hasParams(given)) return {}
  const specs = await paramSpecsOf(context, modelId)
  return settleParams(context, given, { specs, noValidate: noValidate && modelId !== INFLATE_MODEL_ID })
}

import * as z from 'zod'

import type { Context } from '../base/context.js'
import { invalid, ModlyError } from '../base/errors.js'
import { didYouMean, nearMatches } from '../base/text/suggest.js'
import { callModly, ifServed } from './api.js'
import { httpStatusOf } from './replies.js'

/** An entry of `/model/all`. All but the id comes straight from an extension's manifest, so may be anything. */
export const modelShape = z.looseObject({ id: z.string() })

export type Model = z.infer<typeof modelShape>

export function listModels(context: Context): Promise<Model[]> {
  return callModly(context, { path: '/model/all' }, z.array(modelShape))
}

function adviceOn(modelId: string, knownIds: string[]): { hint: string; suggestions: string[] } {
  const suggestions = nearMatches(modelId, knownIds)
  return { suggestions, hint: `${didYouMean(suggestions)}\`modly model list\` gives the exact ids.` }
}

/** The model with exactly this id. `otherIds` are further ids worth suggesting. */
export async function requireModel(
  context: Context,
  modelId: string,
  otherIds: string[] = [],
): Promise<Model> {
  const models = await listModels(context)
  const model = models.find(({ id }) => id === modelId)
  if (model) return model
  throw invalid(`Modly has no model "${modelId}".`, {
    field: 'modelId',
    reason: 'non_canonical_model_id',
    modelId,
    ...adviceOn(modelId, [...models.map(({ id }) => id), ...otherIds]),
  })
}

/** Leaves it to Modly to refuse an unknown model, and adds near matches to its refusal. */
export async function withModelSuggestions<T>(
  context: Context,
  modelId: string,
  request: Promise<T>,
  otherIds: string[] = [],
): Promise<T> {
  try {
    return await request
  } catch (error) {
    if (!(error instanceof ModlyError) || ![400, 404].includes(httpStatusOf(error) ?? 0)) throw error
    const ids = (await ifServed(listModels(context)))?.map(({ id }) => id) ?? []
    if (ids.includes(modelId)) throw error
    const { hint, suggestions } = adviceOn(modelId, [...ids, ...otherIds])
    throw error.with({ hint, details: { suggestions } })
  }
}

/** A model's `params_schema`, raw. */
export function fetchModelParams(context: Context, modelId: string): Promise<unknown> {
  return callModly(context, { path: '/model/params', query: { model_id: modelId } }, z.unknown())
}

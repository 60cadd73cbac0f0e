import type { Context } from '../base/context.js'
import type { JsonObject } from '../base/text/json.js'
import { callModly, ifServed, rawObject } from './api.js'
import { listModels, type Model, modelShape, withModelSuggestions } from './models.js'
import { httpStatusOf } from './replies.js'
import { stoppingWorkers } from './stop-workers.js'

/** Modly itself gives a worker 30 s to unload. */
const UNLOAD_TIMEOUT_MS = 60_000

/** The raw `/model/status`, or null when no model is installed. */
export async function fetchActiveModel(context: Context): Promise<Model | null> {
  try {
    return await callModly(context, { path: '/model/status' }, modelShape.nullable())
  } catch (error) {
    // Modly crashes on this route when it has no model, but a 500 may also be a real fault.
    if (httpStatusOf(error) === 500 && (await ifServed(listModels(context)))?.length === 0) return null
    throw error
  }
}

export async function switchModel(context: Context, modelId: string): Promise<JsonObject> {
  const request = callModly(
    context,
    { method: 'POST', path: '/model/switch', query: { model_id: modelId }, timeoutMs: UNLOAD_TIMEOUT_MS },
    rawObject,
  )
  return withModelSuggestions(context, modelId, request)
}

export function unloadAllModels(context: Context): Promise<JsonObject> {
  const request = { method: 'POST', path: '/model/unload-all', timeoutMs: UNLOAD_TIMEOUT_MS } as const
  return stoppingWorkers(context, () => callModly(context, request, rawObject))
}

import type { Context } from '../base/context.js'
import { isObject, type JsonObject } from '../base/text/json.js'
import { callModly, rawObject } from './api.js'

/** Modly imports the code of every extension that has no venv, and that may pull in torch. */
const RELOAD_TIMEOUT_MS = 120_000

/**
 * Has Modly scan its extensions folder again, and gives its raw answer: `{reloaded, models, errors}`.
 * This breaks a generation that is under way, so check for one first.
 */
export function reloadExtensions(context: Context): Promise<JsonObject> {
  return callModly(
    context,
    { method: 'POST', path: '/extensions/reload', timeoutMs: RELOAD_TIMEOUT_MS },
    rawObject,
  )
}

export interface ExtensionErrors {
  /** Released Modly gives a message for each model id. Some builds wrap that, or a list, in `errors`. */
  errors: JsonObject | unknown[]
  result: JsonObject
}

export async function fetchExtensionErrors(context: Context): Promise<ExtensionErrors> {
  const result = await callModly(context, { path: '/extensions/errors' }, rawObject)
  const { errors } = result
  return { errors: isObject(errors) || Array.isArray(errors) ? errors : result, result }
}

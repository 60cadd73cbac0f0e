import type { Context } from '../base/context.js'
import { isObject, type JsonObject } from '../base/text/json.js'
import { rememberSecretsIn } from '../base/text/secrets.js'
import type { Spooled } from '../runs/spool.js'

/** Does what a node left to a worker on this machine, and gives the end of the run. */
export async function performLocally(
  context: Context,
  id: string,
  { request, image }: Spooled,
): Promise<JsonObject> {
  const params = isObject(request.params) ? request.params : {}
  rememberSecretsIn(params)
  if (image) return (await import('./built-in/inflate.js')).generateBuiltIn(context, { id, image, params })
  const { executeProcess } = await import('./processes/execute.js')
  return { status: 'succeeded', ...(await executeProcess(context, request)) }
}

import type { Context } from '../base/context.js'
import { isObject, type JsonObject } from '../base/text/json.js'
import { rememberSecretsIn } from '../base/text/secrets.js'
import type { Spooled } from '../runs/spool.js'
import { inflate } from './built-in/inflate.js'
import { findBuiltIn } from './built-in/models.js'

/** Does what a node left to a worker on this machine, and gives the end of the run. */
export async function performLocally(
  context: Context,
  id: string,
  { request, image }: Spooled,
): Promise<JsonObject> {
  const params = isObject(request.params) ? request.params : {}
  rememberSecretsIn(params)
  if (image) {
    // The first release had one built-in, and its waiting runs do not name it.
    const builtIn = findBuiltIn(request.builtIn) ?? inflate
    const { performBuiltIn } = await import('./built-in/perform.js')
    const text = typeof request.text === 'string' ? request.text : ''
    return performBuiltIn(context, builtIn, { id, file: image, text, params })
  }
  const { executeProcess } = await import('./processes/execute.js')
  return { status: 'succeeded', ...(await executeProcess(context, request)) }
}

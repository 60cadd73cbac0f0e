import type { Context } from '../base/context.js'
import { reloadExtensions } from './extensions.js'
import { fetchVersion } from './routes.js'

/**
 * Sends a request that stops Modly's workers. Modly 0.3 then takes the end of a model's old worker for that of its
 * next one, and fails two runs, unless it reloads first.
 */
export async function stoppingWorkers<T>(context: Context, request: () => Promise<T>): Promise<T> {
  const needsReload = (await fetchVersion(context))?.startsWith('0.3.')
  const result = await request()
  if (needsReload) await reloadExtensions(context)
  return result
}

import * as z from 'zod'

import type { Context } from '../context.js'
import { isError } from '../errors.js'
import { callModly } from './api.js'
import { reloadExtensions } from './extensions.js'

const versionShape = z.looseObject({ info: z.looseObject({ version: z.string() }) })

async function isVersion03(context: Context): Promise<boolean> {
  try {
    return (await callModly(context, { path: '/openapi.json' }, versionShape)).info.version.startsWith('0.3.')
  } catch (error) {
    if (isError(error, 'NOT_FOUND', 'HTTP_<status>', 'INVALID_CONTENT_TYPE')) return false
    throw error
  }
}

/**
 * Sends a request that stops Modly's workers. Modly 0.3 then takes the end of a model's old worker for that of its
 * next one, and fails two runs, unless it reloads first.
 */
export async function stoppingWorkers<T>(context: Context, request: () => Promise<T>): Promise<T> {
  const needsReload = await isVersion03(context)
  const result = await request()
  if (needsReload) await reloadExtensions(context)
  return result
}

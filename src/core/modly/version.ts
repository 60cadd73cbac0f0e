import * as z from 'zod'

import type { Context } from '../context.js'
import { isError } from '../errors.js'
import { callModly } from './api.js'

const openApiShape = z.looseObject({ info: z.looseObject({ version: z.string() }) })

/** The running backend's version, or undefined if it does not tell. */
export async function fetchVersion(context: Context, timeoutMs?: number): Promise<string | undefined> {
  try {
    return (await callModly(context, { path: '/openapi.json', timeoutMs }, openApiShape)).info.version
  } catch (error) {
    if (isError(error, 'NOT_FOUND', 'HTTP_<status>', 'INVALID_CONTENT_TYPE')) return undefined
    throw error
  }
}

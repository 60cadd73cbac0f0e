import * as z from 'zod'

import type { Context } from '../base/context.js'
import { callModly, ifServed } from './api.js'

const openApiShape = z.looseObject({ info: z.looseObject({ version: z.string() }) })

/** The running backend's version, or undefined if it does not tell. */
export async function fetchVersion(context: Context, timeoutMs?: number): Promise<string | undefined> {
  const request = { path: '/openapi.json', timeoutMs }
  return (await ifServed(callModly(context, request, openApiShape)))?.info.version
}

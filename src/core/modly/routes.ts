import * as z from 'zod'

import type { Context } from '../base/context.js'
import { ModlyError } from '../base/errors.js'
import { callModly, ifServed, rawObject } from './api.js'

export const SCENE_ROUTE = '/generate/from-artifact'
export const CUTOUT_ROUTE = '/image/op/{op_name}'

const routesShape = z.looseObject({ paths: z.record(z.string(), rawObject) })

/**
 * Modly's routes by path and method, or undefined if it hides them. Development builds keep the last release's
 * number, so an ability is read from these.
 */
export async function fetchRoutes(context: Context) {
  return (await ifServed(callModly(context, { path: '/openapi.json' }, routesShape)))?.paths
}

const openApiShape = z.looseObject({ info: z.looseObject({ version: z.string() }) })

/** The running backend's version, or undefined if it does not tell. */
export async function fetchVersion(context: Context, timeoutMs?: number): Promise<string | undefined> {
  const request = { path: '/openapi.json', timeoutMs }
  return (await ifServed(callModly(context, request, openApiShape)))?.info.version
}

/** `lack` follows "This Modly". */
export function tooOld(feature: string, lack: string, otherWay = ''): ModlyError {
  return new ModlyError('BACKEND_TOO_OLD', `This Modly ${lack}.`, {
    hint: `Update Modly to 0.5 or later, then run the command again. ${otherWay}`.trim(),
    details: { feature },
  })
}

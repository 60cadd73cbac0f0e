import type { Context } from '../../base/context.js'
import { variable } from '../../base/settings.js'
import { readSpool, removeSpool, writeSpool } from '../../runs/spool.js'
import type { MakeRequest } from '../make/request.js'

// A request may hold a secret param, so it reaches the worker in a private file that lasts only until it is read.

interface Handed extends Pick<Context, 'surface' | 'group'> {
  request: MakeRequest
  cwd: string
  /** A worker is always told Modly's address by MODLY_API_URL, but hints must speak of the caller's variables. */
  hasUrlVariable: boolean
}

export function handOver(context: Context, id: string, request: MakeRequest): Promise<void> {
  const { settings, surface, group } = context
  const hasUrlVariable = variable(settings.env, 'MODLY_API_URL') !== undefined
  const handed = { request, cwd: settings.cwd, surface, group, hasUrlVariable } satisfies Handed
  return writeSpool(context, id, { request: handed })
}

/** The request, and the worker's context made to stand where the caller stood. */
export async function takeOver(
  context: Context,
  id: string,
): Promise<{ request: MakeRequest; caller: Context }> {
  const spooled = await readSpool(context, id)
  await removeSpool(context, id)
  const { request, cwd, surface, group, hasUrlVariable } = spooled.request as unknown as Handed
  const { MODLY_API_URL, ...others } = context.settings.env
  const env = hasUrlVariable ? context.settings.env : others
  return { request, caller: { ...context, surface, group, settings: { ...context.settings, cwd, env } } }
}

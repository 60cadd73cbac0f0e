import type { Context } from '../base/context.js'
import { debug } from '../base/debug.js'
import { isError } from '../base/errors.js'
import { backendIdentity, bridgeUrl } from '../modly/address.js'
import { cancelBridgeRun, fetchBridgeRun } from '../modly/bridge.js'
import { cancelGeneration, fetchGeneration, type GenerationKind } from '../modly/generations.js'
import { httpStatusOf } from '../modly/replies.js'
import type { RunRecord, Standing } from './record.js'
import { readReport, type RunRef } from './run.js'

/** The context in which to ask about a run. Another Modly would not know it, and it would count as lost. */
export function atEngineOf(context: Context, record: RunRecord | undefined): Context {
  const { settings } = context
  if (!record?.url) return context
  const isBridge = record.engine === 'bridge'
  const current = isBridge ? bridgeUrl(settings, 'MODLY_PROCESS_URL') : settings.apiUrl
  if (backendIdentity(current) === backendIdentity(record.url)) return context
  const moved = isBridge
    ? { env: { ...settings.env, MODLY_PROCESS_URL: record.url } }
    : { apiUrl: record.url }
  return { ...context, settings: { ...settings, ...moved } }
}

/** Modly has no routes for a process run, so its ids and its words are the bridge's. */
export const goesByBridge = ({ kind }: Pick<RunRef, 'kind'>) => kind === 'processRun'

/** Which of Modly's two sets of routes a generation goes by. */
export const routesOf = (kind: RunRef['kind']): GenerationKind => (kind === 'job' ? 'job' : 'workflowRun')

export async function fetchStanding(context: Context, { kind, runId }: RunRef): Promise<Standing> {
  if (goesByBridge({ kind })) return readReport(await fetchBridgeRun(context, runId))
  const report = await fetchGeneration(context, routesOf(kind), runId).catch(async (error: unknown) => {
    if (kind !== 'job' || !isError(error, 'NOT_FOUND')) throw error
    // Modly 0.5 keeps a history across restarts, but only on its other route.
    return fetchGeneration(context, 'workflowRun', runId).catch((second: unknown) => {
      throw isError(second, 'NOT_FOUND') ? error : second
    })
  })
  return readReport(report)
}

export function sendCancel(context: Context, { kind, runId }: RunRef): Promise<unknown> {
  debug('queue', `cancelling run ${runId}`)
  return goesByBridge({ kind })
    ? cancelBridgeRun(context, runId)
    : cancelGeneration(context, routesOf(kind), runId)
}

export function foundNobody(error: unknown): boolean {
  return isError(error, 'BACKEND_UNAVAILABLE') && error.details?.reason === 'nothing_listening'
}

/** The request never left, or found nobody. */
export function neverArrived(error: unknown): boolean {
  return foundNobody(error) || (isError(error, 'BACKEND_UNAVAILABLE') && error.details?.check === '/health')
}

export function wasUnauthorized(error: unknown): boolean {
  return httpStatusOf(error) === 401
}

/** The engine itself said no. A gateway's 502 or 504 says nothing of what the engine did. */
export function wasRefused(error: unknown): boolean {
  const status = httpStatusOf(error)
  return status !== undefined && status !== 502 && status !== 504
}

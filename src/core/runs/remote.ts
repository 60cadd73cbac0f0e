import type { Context } from '../base/context.js'
import type { JsonObject } from '../base/text/json.js'
import { backendIdentity, bridgeUrl } from '../modly/address.js'
import { fetchBridgeRun } from '../modly/bridge.js'
import { fetchGeneration } from '../modly/generations.js'
import type { RunRecord } from './record.js'
import type { RunRef } from './run.js'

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

export function fetchRemote(context: Context, { kind, runId }: RunRef): Promise<JsonObject> {
  return kind === 'processRun' ? fetchBridgeRun(context, runId) : fetchGeneration(context, kind, runId)
}

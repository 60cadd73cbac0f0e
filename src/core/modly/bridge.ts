import * as z from 'zod'

import type { Context } from '../base/context.js'
import { isError, ModlyError } from '../base/errors.js'
import { isObject, type JsonObject } from '../base/text/json.js'
import { bridgeUrl } from './address.js'
import { DEFAULT_TIMEOUT_MS, type HttpRequest, type Reply, send, TransportError } from './http.js'
import { jsonOf } from './replies.js'

/** Before it lists or starts anything, the bridge fetches a list from GitHub, with no time limit of its own. */
export const SLOW_BRIDGE_MS = 60_000

/** A process run as the bridge reports it. */
export type BridgeRun = JsonObject & { run_id: string; status: string }

const flatRun = z.looseObject({ run_id: z.string(), status: z.string() })
const nestedRun = z.union([
  z.looseObject({ run_id: z.string(), run: z.looseObject({ status: z.string() }) }),
  z.looseObject({ run: flatRun }),
])

function noBridge({ settings, group }: Context): ModlyError {
  const url = bridgeUrl(settings, 'MODLY_PROCESS_URL')
  return new ModlyError('BACKEND_UNAVAILABLE', `There is no automation bridge at ${url}.`, {
    hint: 'Only a fork of Modly has one. Open that app, or use the local engine with `--engine local`.',
    details: { check: '/process-runs', group, reason: 'nothing_listening', requestedUrl: url },
  })
}

/** Whether a request failed because no bridge is there, and so is known not to have arrived. */
export function isNoBridge(error: unknown): boolean {
  return isError(error, 'BACKEND_UNAVAILABLE') && error.details?.reason === 'nothing_listening'
}

function silentBridge({ group }: Context, error: TransportError, request: HttpRequest): ModlyError {
  const { path, timeoutMs = DEFAULT_TIMEOUT_MS } = request
  const hint = 'Modly may be busy or hung. Try again, or restart it.'
  if (error.failure === 'timeout') {
    return new ModlyError('TIMEOUT', `The bridge did not answer ${path} within ${timeoutMs / 1000} s.`, {
      hint,
      details: { path, timeoutMs },
    })
  }
  return new ModlyError('BACKEND_UNAVAILABLE', `The bridge gave no answer to ${error.url}.`, {
    hint,
    details: { check: path, group, reason: 'no_answer', requestedUrl: error.url },
  })
}

/** One exchange with the bridge's process and scene routes. Any HTTP status is a reply. */
export async function askBridge(context: Context, request: HttpRequest): Promise<Reply> {
  const baseUrl = bridgeUrl(context.settings, 'MODLY_PROCESS_URL')
  try {
    return await send(baseUrl, { signal: context.signal, ...request })
  } catch (error) {
    if (!(error instanceof TransportError)) throw error
    throw error.failure === 'refused' ? noBridge(context) : silentBridge(context, error, request)
  }
}

async function askForRun(context: Context, request: HttpRequest): Promise<BridgeRun> {
  const { run, ...outer } = jsonOf<JsonObject>(
    await askBridge(context, request),
    z.union([nestedRun, flatRun]),
  )
  return { ...outer, ...(isObject(run) && run) } as BridgeRun
}

export async function createBridgeRun(
  context: Context,
  { processId, workspacePath, params }: { processId: string; workspacePath: string; params: JsonObject },
): Promise<BridgeRun> {
  const json = { process_id: processId, workspace_path: workspacePath, params }
  try {
    return await askForRun(context, {
      method: 'POST',
      path: '/process-runs',
      json,
      timeoutMs: SLOW_BRIDGE_MS,
    })
  } catch (error) {
    // The bridge gives its own 404s a code. A bare one comes from some other server on its port.
    throw isError(error, 'NOT_FOUND') && error.code === 'NOT_FOUND' ? noBridge(context) : error
  }
}

const runPath = (runId: string) => `/process-runs/${encodeURIComponent(runId)}`

export function fetchBridgeRun(context: Context, runId: string): Promise<BridgeRun> {
  return askForRun(context, { path: runPath(runId) })
}

export function cancelBridgeRun(context: Context, runId: string): Promise<BridgeRun> {
  return askForRun(context, { method: 'POST', path: `${runPath(runId)}/cancel` })
}

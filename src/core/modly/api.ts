import * as z from 'zod'

import type { Context } from '../base/context.js'
import { isError, ModlyError } from '../base/errors.js'
import { findApiToken } from './address.js'
import { backendUnavailable, requireBackend } from './health.js'
import {
  DEFAULT_TIMEOUT_MS,
  type HttpRequest,
  open,
  type OpenReply,
  readReply,
  type Reply,
  send,
  TransportError,
} from './http.js'
import { httpError, isSuccess, jsonOf } from './replies.js'

/** Any JSON object: Modly's answer, passed on as it is. */
export const rawObject = z.record(z.string(), z.unknown())

/** Turns a TransportError into the error that a user sees, and leaves any other as it is. */
export function explainTransport(error: unknown, context: Context, request: HttpRequest): unknown {
  if (!(error instanceof TransportError)) return error
  if (error.failure !== 'timeout') {
    const state = error.failure === 'refused' ? 'nothing_listening' : 'no_answer'
    return backendUnavailable(context, { state }, request.path)
  }
  const { path, timeoutMs = DEFAULT_TIMEOUT_MS } = request
  return new ModlyError('TIMEOUT', `Modly did not answer ${path} within ${timeoutMs / 1000} s.`, {
    hint: 'Modly may be busy or hung. Check it with `modly health`, and restart it if it stays silent.',
    details: { path, timeoutMs },
  })
}

async function exchange<R extends { status: number }>(
  context: Context,
  request: HttpRequest,
  transport: (baseUrl: string, request: HttpRequest) => Promise<R>,
): Promise<R> {
  await requireBackend(context)
  // Read for each request, because a Modly that restarts has a new token.
  const headers = { ...request.headers, 'x-modly-token': await findApiToken(context.settings) }
  try {
    return await transport(context.settings.apiUrl, { signal: context.signal, ...request, headers })
  } catch (error) {
    throw explainTransport(error, context, request)
  }
}

/** Modly's answer, whatever its status. */
export function sendToModly(context: Context, request: HttpRequest): Promise<Reply> {
  return exchange(context, request, send)
}

/** Asks Modly's backend for JSON, after the health check. Unknown keys pass through. */
export async function callModly<T>(context: Context, request: HttpRequest, shape: z.ZodType<T>): Promise<T> {
  return jsonOf(await sendToModly(context, request), shape)
}

/** For a route that we can do without: undefined if this Modly lacks it, or answers with something else. */
export async function ifServed<T>(call: Promise<T>): Promise<T | undefined> {
  try {
    return await call
  } catch (error) {
    if (isError(error, 'NOT_FOUND', 'HTTP_<status>', 'INVALID_CONTENT_TYPE')) return undefined
    throw error
  }
}

/** Opens a long answer, such as a file or an event stream. Pass what its body throws to `explainTransport`. */
export async function streamFromModly(context: Context, request: HttpRequest): Promise<OpenReply> {
  const reply = await exchange(context, request, open)
  if (!isSuccess(reply)) throw httpError(await readReply(reply))
  return reply
}

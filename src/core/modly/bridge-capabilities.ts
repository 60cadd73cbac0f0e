import * as z from 'zod'

import type { Context } from '../base/context.js'
import { type Details, ModlyError } from '../base/errors.js'
import { truncate } from '../base/text/format.js'
import { tryParseJson } from '../base/text/json.js'
import { bridgeUrl } from './address.js'
import { type Reply, send, TransportError } from './http.js'
import { httpError, isSuccess } from './replies.js'

const LONGEST_BODY = 2000

const entries = z.array(z.looseObject({ id: z.string() })).nullish()
const payloadShape = z.looseObject({
  backend_ready: z.boolean(),
  models: entries,
  processes: entries,
  errors: z.array(z.unknown()).nullish(),
  excluded: z.looseObject({ ui_only_nodes: z.array(z.unknown()).nullish() }).nullish(),
  scene: z.looseObject({}).nullish(),
})

export type BridgeCapabilities = z.infer<typeof payloadShape>

function unavailable(problem: string, details: Details): ModlyError {
  return new ModlyError('BACKEND_UNAVAILABLE', `The bridge at ${String(details.requestedUrl)} ${problem}.`, {
    hint: 'Restart Modly. If it has no bridge, another program holds that port: set MODLY_AUTOMATION_URL to an unused one.',
    details,
  })
}

function transportFailure({ failure, url, code, message }: TransportError): ModlyError {
  return unavailable(failure === 'timeout' ? 'did not answer in time' : `gave no answer (${message})`, {
    classificationBranch: failure === 'timeout' ? 'timeout' : 'transport_error',
    requestedUrl: url,
    cause: { code, message },
  })
}

function parse(reply: Reply): BridgeCapabilities {
  const { url, status, contentType, text } = reply
  const body = tryParseJson(text)
  const seen = { requestedUrl: url, response: { status, headers: { 'content-type': contentType } } }
  const rawBody = truncate(text, LONGEST_BODY)
  if (status >= 500) {
    throw unavailable(`answered ${status}`, { classificationBranch: 'http_5xx', ...seen, body, rawBody })
  }
  if (status >= 400) throw httpError(reply)

  const unusable = (classificationBranch: string, reason: string, details: Details) =>
    new ModlyError('INVALID_CAPABILITIES_PAYLOAD', `The answer from ${url} is unusable: ${reason}.`, {
      details: { classificationBranch, ...seen, reason, ...details },
    })
  if (!isSuccess(reply) || !/\bjson\b/i.test(contentType)) {
    throw unusable('invalid_content_type', `it is a ${status} of type ${contentType || 'none'}`, { rawBody })
  }
  if (body === undefined) throw unusable('invalid_json', 'it is not valid JSON', { rawBody })
  const { error } = payloadShape.safeParse(body)
  if (!error) return body as BridgeCapabilities
  const problems = error.issues.slice(0, 3).map(({ path, message }) => `${path.join('.')} ${message}`.trim())
  throw unusable('invalid_capabilities_payload', problems.join('; '), { payload: body })
}

/** What the fork's bridge offers, or undefined where there is no bridge. */
export async function fetchBridgeCapabilities({
  settings,
  signal,
}: Context): Promise<BridgeCapabilities | undefined> {
  const baseUrl = bridgeUrl(settings, 'MODLY_AUTOMATION_URL')
  try {
    const reply = await send(baseUrl, { path: '/automation/capabilities', signal })
    // A development build may put its backend, which wants a token, on the bridge's port.
    const isBackend = reply.status === 401 && baseUrl === settings.apiUrl
    return reply.status === 404 || isBackend ? undefined : parse(reply)
  } catch (error) {
    if (!(error instanceof TransportError)) throw error
    if (error.failure === 'refused') return undefined
    throw transportFailure(error)
  }
}

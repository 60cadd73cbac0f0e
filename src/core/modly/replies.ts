import * as z from 'zod'

import { ModlyError } from '../base/errors.js'
import { errorLine, truncate } from '../base/text/format.js'
import { isObject, tryParseJson } from '../base/text/json.js'
import type { Reply } from './http.js'

const LONGEST_DETAIL = 500

/** FastAPI's `detail` is a string, or for a 422 a list of problems. The bridge has `error` instead. */
function explanation(value: unknown): string | undefined {
  if (typeof value === 'string') return errorLine(value)
  if (Array.isArray(value)) return value.map(explanation).join('; ')
  if (!isObject(value)) return undefined
  if (Array.isArray(value.loc)) return `${value.loc.join('.')}: ${String(value.msg)}`
  return explanation(value.detail ?? value.error ?? value.message)
}

const statusByError = new WeakMap<ModlyError, number>()

/** The HTTP status behind an error that `httpError` made. */
export function httpStatusOf(error: unknown): number | undefined {
  return error instanceof ModlyError ? statusByError.get(error) : undefined
}

/** Modly words every refusal of its guard as one of a web page. We send no origin, so ours is about the host. */
export function isHostRefusal({ status, text }: Pick<Reply, 'status' | 'text'>): boolean {
  return status === 403 && /MODLY_(ORIGINS|HOSTS)/.test(text)
}

export function hostRefusalHint(url: string): string {
  const { hostname } = new URL(url)
  return /^[\d.]+$|^\[/.test(hostname)
    ? 'A proxy on the way calls it by another name. Add that name to MODLY_HOSTS where Modly starts, or have the proxy send Host: localhost.'
    : `Use its IP address, or start Modly with MODLY_HOSTS=${hostname}.`
}

function hintFor({ url, status, text }: Reply): string | undefined {
  if (isHostRefusal({ status, text })) return hostRefusalHint(url)
  if (status === 401)
    return "Modly wants its token. Set MODLY_USER_DATA_DIR to the app's folder, or MODLY_API_TOKEN."
  if (status === 400 || status === 422) return 'Correct the value that Modly names, then try again.'
  return undefined
}

export function httpError(reply: Reply): ModlyError {
  const { url, status, text } = reply
  const body = tryParseJson(text)
  const said = truncate(explanation(body ?? text) ?? '', LONGEST_DETAIL)
  const ownCode = isObject(body) && isObject(body.error) ? body.error.code : undefined
  const error = new ModlyError(
    status === 404 ? 'NOT_FOUND' : 'HTTP_<status>',
    `Modly answered ${status} to ${new URL(url).pathname}${said ? `: ${said}` : '.'}`,
    {
      reportedCode: typeof ownCode === 'string' ? ownCode : status === 404 ? undefined : `HTTP_${status}`,
      hint: hintFor(reply),
      details: isObject(body) ? body : { status, body: truncate(text, LONGEST_DETAIL) },
    },
  )
  statusByError.set(error, status)
  return error
}

export function isSuccess({ status }: { status: number }): boolean {
  return status >= 200 && status < 300
}

/** A successful reply's JSON, unchanged, once it is seen to fit `shape`. So the shape must not transform. */
export function jsonOf<T>(reply: Reply, shape: z.ZodType<T>): T {
  if (!isSuccess(reply)) throw httpError(reply)
  const { url, contentType, text } = reply
  const body = tryParseJson(text)
  const checked = shape.safeParse(body)
  if (body !== undefined && checked.success) return body as T

  const problem =
    body === undefined || !checked.error
      ? 'is not JSON'
      : `is not what Modly sends: ${z.prettifyError(checked.error)}`
  throw new ModlyError('INVALID_CONTENT_TYPE', `The answer from ${url} ${problem.replaceAll('\n', ' ')}.`, {
    details: { url, contentType, rawBody: truncate(text, LONGEST_DETAIL) },
  })
}

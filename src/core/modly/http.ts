import { once } from 'node:events'
import type { IncomingHttpHeaders, IncomingMessage } from 'node:http'
import type { Readable } from 'node:stream'

import { debug } from '../base/debug.js'
import { messageOf, systemCode } from '../base/errors.js'

export const DEFAULT_TIMEOUT_MS = 30_000
const LONGEST_REPLY_BYTES = 32 * 1024 * 1024
const NEVER_CONNECTED = new Set([
  'ECONNREFUSED',
  'ENOTFOUND',
  'EAI_AGAIN',
  'EHOSTUNREACH',
  'ENETUNREACH',
  'EADDRNOTAVAIL',
])

export interface HttpRequest {
  method?: 'GET' | 'POST' | 'PUT'
  /** Already percent-encoded. */
  path: string
  query?: Record<string, string | undefined>
  json?: unknown
  body?: FormData
  headers?: Record<string, string | undefined>
  /** For `send`, the limit on the whole exchange. For `open`, on each silence. */
  timeoutMs?: number
  signal?: AbortSignal | undefined
}

export interface ReplyHead {
  url: string
  status: number
  contentType: string
}

export interface Reply extends ReplyHead {
  text: string
}

export interface OpenReply extends ReplyHead {
  headers: IncomingHttpHeaders
  /** Fails with a TransportError if the connection breaks. Leaving the loop early closes it. */
  body: AsyncIterable<Buffer>
}

/** No whole HTTP answer came. After `refused`, the request is known not to have arrived. */
export class TransportError extends Error {
  readonly failure: 'refused' | 'timeout' | 'broken'
  readonly code: string

  constructor(
    readonly url: string,
    cause: unknown,
  ) {
    super(messageOf(cause), { cause })
    this.code = systemCode(cause) ?? 'UNKNOWN'
    if (NEVER_CONNECTED.has(this.code)) this.failure = 'refused'
    else this.failure = this.code === 'ETIMEDOUT' ? 'timeout' : 'broken'
  }
}

function urlOf(baseUrl: string, { path, query = {} }: HttpRequest): string {
  const pairs = Object.entries(query).filter((pair): pair is [string, string] => pair[1] !== undefined)
  return `${baseUrl}${path}${pairs.length > 0 ? `?${new URLSearchParams(pairs).toString()}` : ''}`
}

async function begin(baseUrl: string, request: HttpRequest, limit: 'request' | 'socket'): Promise<OpenReply> {
  const { method = 'GET', json, signal, timeoutMs = DEFAULT_TIMEOUT_MS } = request
  const url = urlOf(baseUrl, request)
  const startedAt = Date.now()
  const log = (outcome: string) =>
    debug('http', `${method} ${url}: ${outcome} (${Date.now() - startedAt} ms)`)
  const failure = (error: unknown): unknown => {
    log(messageOf(error))
    return signal?.aborted ? signal.reason : new TransportError(url, error)
  }
  const { default: got } = await import('got')
  signal?.throwIfAborted()

  const stream = got.stream(url, {
    method,
    ...(json === undefined ? method === 'POST' && { body: request.body ?? '' } : { json }),
    // Modly resets a kept connection after a 500, and its app kills whatever holds one when it starts.
    headers: { ...request.headers, connection: 'close', 'user-agent': 'modly-cli-mcp' },
    timeout: { connect: timeoutMs, [limit]: timeoutMs },
    retry: { limit: 0 },
    followRedirect: false,
    throwHttpErrors: false,
    decompress: false,
    ...(signal && { signal }),
  })

  async function* chunks(source: Readable): AsyncIterable<Buffer> {
    try {
      yield* source
    } catch (error) {
      throw failure(error)
    } finally {
      source.destroy()
    }
  }

  try {
    const [response] = (await once(stream, 'response')) as [IncomingMessage]
    log(String(response.statusCode))
    // eslint-disable-next-line no-restricted-syntax -- A failure before the body is read is thrown when it is read.
    stream.on('error', () => undefined)
    return {
      url,
      status: response.statusCode ?? 0,
      contentType: response.headers['content-type'] ?? '',
      headers: response.headers,
      body: chunks(stream),
    }
  } catch (error) {
    throw failure(error)
  }
}

export async function readReply({ body, headers, ...head }: OpenReply): Promise<Reply> {
  const chunks: Buffer[] = []
  let bytes = 0
  for await (const chunk of body) {
    bytes += chunk.length
    if (bytes > LONGEST_REPLY_BYTES) throw new TransportError(head.url, new Error('The answer is too long'))
    chunks.push(chunk)
  }
  return { ...head, text: Buffer.concat(chunks).toString('utf8') }
}

/** One exchange, never retried. Any HTTP status is a reply; anything less is a TransportError. */
export async function send(baseUrl: string, request: HttpRequest): Promise<Reply> {
  return readReply(await begin(baseUrl, request, 'request'))
}

/** As `send`, for an answer too long to hold or to time as a whole. */
export function open(baseUrl: string, request: HttpRequest): Promise<OpenReply> {
  return begin(baseUrl, request, 'socket')
}

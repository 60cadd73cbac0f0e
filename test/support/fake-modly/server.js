import { once } from 'node:events'
import { createServer } from 'node:http'
import { Readable } from 'node:stream'
import { buffer } from 'node:stream/consumers'
import { pipeline } from 'node:stream/promises'

import { tryParseJson } from '../../../dist/core/base/text/json.js'
import { Gate } from './gate.js'
import { refusal, Reply, reply } from './replies.js'

async function readForm(body, contentType) {
  const form = {}
  for (const [name, value] of await new Response(body, {
    headers: { 'content-type': contentType },
  }).formData()) {
    form[name] =
      typeof value === 'string'
        ? value
        : { filename: value.name, contentType: value.type, bytes: Buffer.from(await value.arrayBuffer()) }
  }
  return form
}

async function readRequest(incoming) {
  const { method, headers } = incoming
  const url = new URL(incoming.url, 'http://fake')
  const request = {
    method,
    path: decodeURIComponent(url.pathname),
    query: Object.fromEntries(url.searchParams),
    headers,
  }
  // For a key that repeats. It stays out of comparisons.
  Object.defineProperty(request, 'searchParams', { value: url.searchParams })
  const body = await buffer(incoming)
  const contentType = headers['content-type'] ?? ''
  if (contentType.startsWith('multipart/')) return { ...request, form: await readForm(body, contentType) }
  return body.length > 0 ? { ...request, json: tryParseJson(body.toString()) ?? null } : request
}

async function write(response, { status, headers, body }) {
  if (typeof body === 'string' || Buffer.isBuffer(body)) {
    response.writeHead(status, { 'content-length': Buffer.byteLength(body), ...headers }).end(body)
    return
  }
  response.writeHead(status, headers).flushHeaders()
  // A body that throws, like a client that leaves, ends the connection.
  await pipeline(Readable.from(body), response).catch(() => {})
}

/** The transport of a fake, and the faults that it can have. `createApp` gives `{serve, close}` at each start. */
export class FakeServer {
  requests = []
  #createApp
  #pathPrefix
  #port = 0
  #server
  #app
  #awake = new Gate()
  #drops = []
  #overrides = new Map()
  #crashedSockets = new WeakSet()

  constructor(createApp, pathPrefix = '') {
    this.#createApp = createApp
    this.#pathPrefix = pathPrefix
  }

  get url() {
    return `http://127.0.0.1:${this.#port}${this.#pathPrefix}`
  }

  async start() {
    const app = (this.#app = await this.#createApp())
    this.#server = createServer((incoming, response) => this.#handle(app, incoming, response))
    await once(this.#server.listen(this.#port, '127.0.0.1'), 'listening')
    this.#port = this.#server.address().port
  }

  async stop() {
    if (!this.#server?.listening) return
    const closed = once(this.#server, 'close')
    this.#server.close()
    this.#server.closeAllConnections()
    await Promise.all([closed, this.#app.close()])
  }

  hang(on = true) {
    if (on) this.#awake.close()
    else this.#awake.open()
  }

  dropNextAnswer(pattern = /^POST /) {
    this.#drops.push(pattern)
  }

  /** `route` is an exact "METHOD /path". Without a handler, the route is as usual again. */
  override(route, handler) {
    this.#overrides.set(route, handler)
  }

  async #handle(app, incoming, response) {
    const { socket } = incoming
    if (this.#crashedSockets.has(socket)) return void socket.resetAndDestroy()
    const request = await readRequest(incoming).catch(() => undefined)
    if (!request) return void socket.destroy()
    if (!request.path.startsWith(this.#pathPrefix)) return write(response, refusal(404, 'Not Found'))

    request.path = request.path.slice(this.#pathPrefix.length)
    this.requests.push(request)
    await this.#awake.pass()
    if (app !== this.#app || !this.#server.listening) return

    const line = `${request.method} ${request.path}`
    const drop = this.#drops.findIndex((pattern) => line.match(pattern))
    if (drop >= 0) this.#drops.splice(drop, 1)
    const answer = await this.#answer(app, request, this.#overrides.get(line))
    if (drop >= 0) {
      // A file that stayed open could not be deleted on Windows.
      answer.body?.destroy?.()
      return void socket.destroy()
    }
    // After a plain-text 500, Modly resets the connection that it seemed to keep.
    if (answer.status === 500 && answer.headers['content-type'].startsWith('text/plain'))
      this.#crashedSockets.add(socket)
    await write(response, answer)
  }

  async #answer(app, request, override) {
    try {
      const answer = await (override ? override(request, () => app.serve(request)) : app.serve(request))
      return answer instanceof Reply ? answer : reply(200, answer)
    } catch (thrown) {
      if (thrown instanceof Reply) return thrown
      throw thrown
    }
  }
}

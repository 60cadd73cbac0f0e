import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { createInterface } from 'node:readline'

import { afterTest } from './cleanup.js'
import { mcpPath } from './sandbox.js'

/** `modly-mcp` without a client library between, so that every line of its stdout is seen. */
export function startRawServer({ cwd, env }, args = [], nodeArgs = []) {
  const child = spawn(process.execPath, [...nodeArgs, mcpPath, ...args], { cwd, env })
  afterTest(() => child.kill('SIGKILL'))
  const server = { child, lines: [], stderr: '', exited: once(child, 'close').then(([code]) => code) }
  child.stderr.on('data', (text) => (server.stderr += text))
  child.stdin.on('error', () => {})

  const waiting = new Map()
  createInterface({ input: child.stdout }).on('line', (line) => {
    server.lines.push(line)
    const message = JSON.parse(line)
    waiting.get(message.id)?.(message)
    waiting.delete(message.id)
  })

  let lastId = 0
  const send = (message) => child.stdin.write(`${JSON.stringify({ jsonrpc: '2.0', ...message })}\n`)
  /** Gives the whole answer. The promise has the request's `id`. */
  function request(method, params) {
    const id = ++lastId
    send({ id, method, params })
    return Object.assign(new Promise((answer) => waiting.set(id, answer)), { id })
  }
  async function initialize(protocolVersion = '2025-06-18') {
    const clientInfo = { name: 'test', version: '0' }
    const { result } = await request('initialize', { protocolVersion, capabilities: {}, clientInfo })
    send({ method: 'notifications/initialized' })
    return result
  }
  const call = async (name, toolArgs) => (await request('tools/call', { name, arguments: toolArgs })).result
  return Object.assign(server, { send, request, initialize, call })
}

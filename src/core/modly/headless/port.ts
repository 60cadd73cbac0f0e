import { createServer } from 'node:net'

import type { Context } from '../../base/context.js'
import { noteIgnored } from '../../base/debug.js'
import { probeHealth } from '../health.js'
import { backendUrl, HOST } from './record.js'

/** Modly's local language model takes four ports, and has no others to fall back on. */
export const isLanguageModelPort = (port: number, first = 8791) => port >= first && port < first + 4

/** Tried in order, so that the address stays the same from one start to the next. */
export const DEFAULT_PORTS = Array.from({ length: 24 }, (_, offset) => 8790 + offset).filter(
  (port) => !isLanguageModelPort(port),
)

/** When the Modly app starts, it may kill whatever uses one of these. */
export function isAppPort(port: number): boolean {
  return port >= 8765 && port <= 8785
}

function canBind(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const server = createServer()
    server.once('error', (error) => {
      noteIgnored(`binding port ${port}`, error)
      resolve(false)
    })
    server.listen(port, HOST, () => server.close(() => resolve(true)))
  })
}

export async function firstFreePort(context: Context, ports: readonly number[]): Promise<number | undefined> {
  for (const port of ports) {
    if (!(await canBind(port))) continue
    // macOS and Windows let loopback be bound while another server holds the port on every address.
    const settings = { ...context.settings, apiUrl: backendUrl({ port }) }
    if ((await probeHealth({ ...context, settings })).state === 'nothing_listening') return port
  }
  return undefined
}

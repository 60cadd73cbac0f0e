import { type Context, uninterruptible } from '../../base/context.js'
import { variable } from '../../base/settings.js'
import { isLoopback } from '../address.js'
import { backendUnavailable, type Outage, probeHealth } from '../health.js'
import { startBackend } from './start.js'

const START_MS = 90_000
const PROGRESS_MS = 2000

/** The port at which a backend would answer the caller's fixed address. It throws where none could. */
function portFor(context: Context, outage: Outage): number {
  const { apiUrl } = context.settings
  const { protocol, hostname, port, pathname } = new URL(apiUrl)
  const isServable = protocol === 'http:' && hostname === '127.0.0.1' && port !== '' && pathname === '/'
  if (isServable && outage.state === 'nothing_listening') return Number(port)
  const mend = isLoopback(apiUrl)
    ? 'Start or restart the Modly that belongs there'
    : 'Start Modly on that machine'
  throw backendUnavailable(context, outage).with({
    hint: `A backend started here would not answer at ${apiUrl}. ${mend}, or change --api-url or MODLY_API_URL.`,
  })
}

/** Sees to it that a Modly answers where this caller looks for one, and starts the backend only if none does. */
export async function ensureBackend(context: Context): Promise<{ apiUrl: string; started: boolean }> {
  const { settings, surface, isAddressFixed } = context
  const health = await probeHealth(context)
  if (health.state === 'up') return { apiUrl: settings.apiUrl, started: false }
  const isFixed = isAddressFixed === true || variable(settings.env, 'MODLY_API_URL') !== undefined
  // A Modly that holds its port is starting or busy, and a second one would share its GPU.
  if (!isFixed && health.state === 'no_answer') throw backendUnavailable(context, health)
  const port = isFixed ? portFor(context, health) : undefined

  // A start can outlast a client's limit on a call. Ending it then would doom every retry too.
  const starting = surface === 'mcp' ? uninterruptible(context) : context
  const beat = setInterval(() => context.progress({ message: "Starting Modly's backend" }), PROGRESS_MS)
  try {
    const { apiUrl, alreadyRunning } = await startBackend(starting, { port, timeoutMs: START_MS })
    if (isFixed && (await probeHealth(context)).state !== 'up') {
      throw backendUnavailable(context, health).with({
        hint: `The backend runs at ${String(apiUrl)}. Point --api-url or MODLY_API_URL there, or leave them out.`,
      })
    }
    return { apiUrl: apiUrl ?? settings.apiUrl, started: !alreadyRunning }
  } finally {
    clearInterval(beat)
  }
}

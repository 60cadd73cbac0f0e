import type { Context } from '../base/context.js'
import { ModlyError } from '../base/errors.js'
import { type Hint, hint } from '../base/hint.js'
import { type Settings, variable } from '../base/settings.js'
import { isObject, type JsonObject, tryParseJson } from '../base/text/json.js'
import { send, TransportError } from './http.js'
import { wasModlyElsewhere } from './last-seen.js'
import { hostRefusalHint, isHostRefusal } from './replies.js'

const HEALTH_TIMEOUT_MS = 5000

export type Outage =
  | {
      state: 'nothing_listening' | 'no_answer'
      /** The address leads to another machine. */ isElsewhere?: true
    }
  | { state: 'not_modly'; /** What answered instead. */ saw: string }
  // A Modly after 0.4.1, which refuses the name that it was called by.
  | { state: 'not_modly'; refusesHost: true }

export type Health = { state: 'up'; body: JsonObject } | Outage

/** Asks `/health` and says what is there. It throws only when aborted. */
export async function probeHealth(
  { settings, signal }: { settings: Settings; signal?: AbortSignal },
  timeoutMs = HEALTH_TIMEOUT_MS,
): Promise<Health> {
  try {
    const { status, contentType, text } = await send(settings.apiUrl, { path: '/health', timeoutMs, signal })
    const body = tryParseJson(text)
    if (status === 200 && isObject(body) && body.status === 'ok') return { state: 'up', body }
    if (isHostRefusal({ status, text })) return { state: 'not_modly', refusesHost: true }
    return { state: 'not_modly', saw: `HTTP ${status}${contentType && `, ${contentType}`}` }
  } catch (error) {
    if (!(error instanceof TransportError)) throw error
    if (/^(HPE_|EPROTO|ERR_SSL)/.test(error.code)) return { state: 'not_modly', saw: 'another protocol' }
    const state = error.failure === 'refused' ? 'nothing_listening' : 'no_answer'
    return { state, ...((await wasModlyElsewhere(settings)) && { isElsewhere: true }) }
  }
}

const START_HINT = 'Open the Modly app or run `modly backend start`.'
const INFLATE = { command: 'make', args: { inputs: '<picture>' }, flags: { model: 'builtin/inflate' } }
export const OFFLINE_HINT = hint`Without Modly, try ${INFLATE}.`

function describeOutage(outage: Outage, apiUrl: string): { message: string; hint: string | Hint } {
  if ('isElsewhere' in outage) {
    return {
      message: `Modly does not answer at ${apiUrl}, which leads to another machine.`,
      hint: hint`Check the tunnel or the network, and that Modly is running there. ${OFFLINE_HINT}`,
    }
  }
  switch (outage.state) {
    case 'nothing_listening':
      return {
        message: `Nothing is listening at ${apiUrl}, so Modly is not running there.`,
        hint: hint`${START_HINT} ${OFFLINE_HINT}`,
      }
    case 'no_answer':
      return {
        message: `Something holds the port at ${apiUrl}, but it gave no answer.`,
        hint: hint`Modly may be starting, busy or hung. Try again, or restart it. ${OFFLINE_HINT}`,
      }
    case 'not_modly':
      if ('refusesHost' in outage) {
        return {
          message: `Modly at ${apiUrl} refuses the host name that it was called by (HTTP 403).`,
          hint: hostRefusalHint(apiUrl),
        }
      }
      return {
        message: `Something other than Modly is listening at ${apiUrl} (it answered with ${outage.saw}).`,
        hint: hint`Point --api-url at Modly, or run \`modly backend start\`, which picks a free port. ${OFFLINE_HINT}`,
      }
  }
}

export function backendUnavailable(
  { settings, group }: Context,
  outage: Outage,
  check = '/health',
): ModlyError {
  const { message, hint: advice } = describeOutage(outage, settings.apiUrl)
  const refusesHost = 'refusesHost' in outage
  const isPinned = outage.state !== 'no_answer' && !refusesHost && variable(settings.env, 'MODLY_API_URL')
  return new ModlyError('BACKEND_UNAVAILABLE', message, {
    hint: isPinned ? hint`${advice} MODLY_API_URL is set, so Modly is not looked for elsewhere.` : advice,
    details: { check, group, reason: refusesHost ? 'host_refused' : outage.state },
  })
}

const seenUp = new WeakMap<Settings, Health>()

/** As `probeHealth`, but once Modly was seen up, a command does not ask again. */
export async function checkHealth(context: Context): Promise<Health> {
  const health = seenUp.get(context.settings) ?? (await probeHealth(context))
  if (health.state === 'up') seenUp.set(context.settings, health)
  return health
}

/** Modly's answer to `/health`, or BACKEND_UNAVAILABLE. */
export async function requireBackend(context: Context): Promise<JsonObject> {
  const health = await checkHealth(context)
  if (health.state !== 'up') throw backendUnavailable(context, health)
  return health.body
}

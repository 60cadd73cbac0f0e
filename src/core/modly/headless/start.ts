import { rm } from 'node:fs/promises'
import { setTimeout as sleep } from 'node:timers/promises'

import type { Context } from '../../base/context.js'
import { ignoring } from '../../base/debug.js'
import { ModlyError } from '../../base/errors.js'
import { variable } from '../../base/settings.js'
import { withLock } from '../../base/system/lock.js'
import { isRunning } from '../../base/system/process-identity.js'
import { writeRecord } from '../../base/system/records.js'
import { errorLine, truncate } from '../../base/text/format.js'
import { lastLines } from '../../base/text/tail.js'
import { findCauses } from '../../causes/causes.js'
import { backendIdentity } from '../address.js'
import { readModlyApp } from '../app.js'
import { unreadableToken } from '../downloads/token.js'
import { backendUnavailable, probeHealth } from '../health.js'
import { saveChoice } from './choice.js'
import { launchBackend } from './launch.js'
import { chooseBackend, type WantedBackend } from './locate.js'
import { readBackendLog } from './logs.js'
import { DEFAULT_PORTS, firstFreePort, isAppPort, isLanguageModelPort } from './port.js'
import { endBackend, isBackendAlive } from './process.js'
import { BACKEND_FORMAT, backendPaths, type BackendRecord, backendUrl } from './record.js'
import { findRivalBackend } from './rival.js'
import { aimedAt, type BackendStatus, describeBackend, readBackendRecord } from './status.js'

export interface StartOptions extends WantedBackend {
  port?: number | undefined
  timeoutMs: number
}

const POLL_MS = 50
const PROBE_MS = 1000
const SHOWN_LOG_LINES = 30

function startFailure(message: string, evidence: string, details: Record<string, unknown>): ModlyError {
  const causes = findCauses(evidence)
  const [diagnosis] = causes
  const isTelling = diagnosis && diagnosis.id !== 'backend-start-failed'
  return new ModlyError('BACKEND_START_FAILED', isTelling ? `${message} ${diagnosis.explanation}` : message, {
    hint: isTelling ? diagnosis.fix : undefined,
    details: { ...details, diagnosis, causes },
  })
}

async function choosePort(context: Context, given: number | undefined): Promise<number> {
  const movedTo = Number(variable(context.settings.env, 'MODLY_LLM_PORT'))
  const usual = DEFAULT_PORTS.filter((port) => !isLanguageModelPort(port, movedTo))
  const port = await firstFreePort(context, given === undefined ? usual : [given])
  if (port === undefined) {
    const message = `Port ${given ?? `${DEFAULT_PORTS[0]} and each that follows`} is already in use.`
    throw startFailure(message, message, { reason: 'port_in_use', port: given })
  }
  if (isAppPort(port)) {
    const message = `When the Modly app starts, it may kill whatever uses port ${port}. Leave out --port to be safe.`
    context.warn({ code: 'APP_PORT', message })
  }
  if (isLanguageModelPort(port)) {
    const message = `The language model of Modly 0.5 needs port ${port}. Leave out --port to keep it free.`
    context.warn({ code: 'APP_PORT', message })
  }
  return port
}

/** `outcome` is a sentence. The end of the log, and its diagnosis, are added. */
export async function failureFromLog(context: Context, outcome: string, reason: string): Promise<ModlyError> {
  const log = (await readBackendLog(context)) ?? ''
  const lastWords = log.includes('Traceback') ? errorLine(log) : lastLines(log, 1)[0]
  return startFailure(
    lastWords ? `${outcome} Its log ends: "${truncate(lastWords, 300)}".` : outcome,
    `${log}\n${outcome}`,
    {
      reason,
      logPath: backendPaths(context.settings).log,
      log: lastLines(log, SHOWN_LOG_LINES).map((line) => truncate(line, 500)),
    },
  )
}

async function waitUntilHealthy(context: Context, record: BackendRecord, timeoutMs: number) {
  const hasEnded = () => !isRunning(record)
  const deadline = Date.now() + timeoutMs
  while (!hasEnded() && Date.now() < deadline) {
    if ((await probeHealth(aimedAt(context, record), PROBE_MS)).state === 'up' && !hasEnded()) return
    await sleep(POLL_MS, undefined, { signal: context.signal })
  }
  throw await (hasEnded()
    ? failureFromLog(context, "Modly's backend exited during startup.", 'exited')
    : failureFromLog(context, `Modly's backend did not start within ${timeoutMs / 1000} s.`, 'timeout'))
}

async function startNew(context: Context, options: StartOptions): Promise<BackendRecord> {
  const choice = await chooseBackend(context, options)
  const { apiDir, pythonExe } = choice
  const port = await choosePort(context, options.port)
  const record = await launchBackend(context, { apiDir, pythonExe, port })
  const path = backendPaths(context.settings).record
  try {
    // Written before the wait, so that `backend stop` can end it even if this process is killed.
    await writeRecord(path, BACKEND_FORMAT, record)
    context.progress({ message: `Starting Modly's backend at ${backendUrl({ port })}` })
    await waitUntilHealthy(context, record, options.timeoutMs)
    await saveChoice(context.settings, choice)
    return record
  } catch (error) {
    const state = isRunning(record) ? 'running' : 'ended'
    if (
      await endBackend(context, record, state).catch(ignoring('ending a backend that did not start', false))
    )
      await rm(path, { force: true })
    throw error
  }
}

async function keepRunning(
  context: Context,
  record: BackendRecord,
  { apiDir, pythonExe, forget, port }: StartOptions,
) {
  const health = await probeHealth(aimedAt(context, record))
  if (health.state !== 'up') {
    throw backendUnavailable(aimedAt(context, record), health).with({
      hint: `The backend that was started before (pid ${record.pid}) is still there. Wait, or run \`modly backend stop\` and start it again.`,
    })
  }
  if (apiDir || pythonExe || forget || (port && port !== record.port)) {
    const message =
      'The backend was already running, and keeps its port, folder and Python. To change them, stop it first.'
    context.warn({ code: 'ALREADY_RUNNING', message })
  }
}

async function warnOfOtherModly(context: Context, record: BackendRecord): Promise<void> {
  const { apiUrl, env } = context.settings
  if (backendIdentity(apiUrl) === backendIdentity(backendUrl(record))) return
  if (variable(env, 'MODLY_API_URL')) {
    const message = `MODLY_API_URL is set, so other commands still use ${apiUrl}. Unset it to use this backend.`
    context.warn({ code: 'URL_IS_SET', message })
  } else if ((await probeHealth(context, PROBE_MS)).state === 'up') {
    const message = `Another Modly answers at ${apiUrl}. Commands now use this backend, and the two share the GPU.`
    context.warn({ code: 'ANOTHER_BACKEND', message })
  }
}

function useApp(context: Context, apiUrl: string): BackendStatus & { alreadyRunning: boolean } {
  const message =
    'Modly is open, and a second backend would spoil its run history, so none was started. To start one, quit the app first.'
  context.warn({ code: 'APP_RUNNING', message })
  return {
    ...describeBackend(context, 'running'),
    apiUrl,
    port: Number(new URL(apiUrl).port),
    alreadyRunning: true,
  }
}

/** Starts the backend unless it runs already, and returns once it is healthy. A failed start leaves nothing running. */
export function startBackend(
  context: Context,
  options: StartOptions,
): Promise<BackendStatus & { alreadyRunning: boolean }> {
  const start = async () => {
    const previous = await readBackendRecord(context)
    if (previous && (await isBackendAlive(context, previous))) {
      await keepRunning(context, previous, options)
      return { ...describeBackend(context, 'running', previous), alreadyRunning: true }
    }
    if (previous) await endBackend(context, previous)
    const appUrl = await findRivalBackend(context)
    if (appUrl) return useApp(context, appUrl)
    const record = await startNew(context, options)
    const token = unreadableToken(context.settings, await readModlyApp(context.settings))
    if (token) context.warn({ code: 'TOKEN_ENCRYPTED', message: `${token.message} ${token.fix}` })
    await warnOfOtherModly(context, record)
    return { ...describeBackend(context, 'running', record), alreadyRunning: false }
  }
  return withLock(backendPaths(context.settings).lock, start, context.signal)
}

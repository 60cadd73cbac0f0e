import { dirname, join } from 'node:path'

import type { Context } from '../base/context.js'
import { variable } from '../base/settings.js'
import { exists, isFolder } from '../base/system/files.js'
import { isObject, tryParseJson } from '../base/text/json.js'
import { findListCulprit } from '../extensions/model-list.js'
import { backendIdentity, bridgeUrl, DEFAULT_API_URL, readSmallFile } from '../modly/address.js'
import { announcedUrl } from '../modly/discovery.js'
import { unreadableToken } from '../modly/downloads/token.js'
import { backendUrl, findStartedBackend } from '../modly/headless/record.js'
import { findRivalBackend } from '../modly/headless/rival.js'
import { backendUnavailable, probeHealth } from '../modly/health.js'
import { send, TransportError } from '../modly/http.js'
import { fetchVersion } from '../modly/routes.js'
import { findVenvFault } from '../modly/venv.js'
import { type Check, fail, pass, type Survey, warn } from './check.js'

const OLDEST_VERSION = '0.3.6'
const QUICK_MS = 5000
const UPDATE = 'Install the latest release of Modly.'

export function checkMachine(_context: Context, { isLocal }: Survey): Promise<Check[]> {
  const message = 'Modly is on another machine, so its app, GPU, disk and extension folders were not checked.'
  return Promise.resolve(isLocal ? [] : [warn('machine', message, 'Run `modly doctor` there too.')])
}

export async function checkApp(
  { settings }: Context,
  { app, health, isLocal, pythonExe }: Survey,
): Promise<Check[]> {
  if (!isLocal) return []
  if (!(await isFolder(app.userDataDir))) {
    const message = `The Modly app has no folder at ${app.userDataDir}.`
    const fix = 'Install Modly and open it once, or set MODLY_USER_DATA_DIR to its folder.'
    return [warn('app', message, fix)]
  }
  const found = pass('app', `The app's folder is ${app.userDataDir}.`)
  if (pythonExe !== app.pythonExe) return [found, pass('app.python', `The backend's Python is ${pythonExe}.`)]
  const venv = dirname(dirname(app.pythonExe))
  const fault = await findVenvFault(venv, settings.platform)
  if (fault) {
    return [
      found,
      fail(
        'app.python',
        `The app's venv ${fault}.`,
        `Delete ${venv} and open the app, which makes it again.`,
      ),
    ]
  }
  if (await exists(app.pythonExe)) return [found, pass('app.python', `The app's Python is ${app.pythonExe}.`)]
  if (health.state === 'up') return [found]
  return [
    found,
    warn(
      'app.python',
      `The app has no Python at ${app.pythonExe}.`,
      'Open the app and let its setup finish.',
    ),
  ]
}

/** Another address of this machine at which Modly answers. */
async function findOtherAddress(context: Context): Promise<string | undefined> {
  const { settings } = context
  const started = await findStartedBackend(settings)
  const hasAppRun = await exists(join(settings.userDataDir, 'python_setup.json'))
  for (const apiUrl of [
    started && backendUrl(started),
    await announcedUrl(settings),
    hasAppRun && DEFAULT_API_URL,
  ]) {
    if (!apiUrl || backendIdentity(apiUrl) === backendIdentity(settings.apiUrl)) continue
    if ((await probeHealth({ ...context, settings: { ...settings, apiUrl } })).state === 'up') return apiUrl
  }
  return undefined
}

export async function checkBackend(
  context: Context,
  { health, isLocal, models, extensions }: Survey,
): Promise<Check[]> {
  const { apiUrl } = context.settings
  if (health.state === 'up') {
    if (models) return [pass('backend', `Modly answers at ${apiUrl}.`)]
    const culprit = findListCulprit(extensions)
    if (culprit)
      return [fail('backend', `Modly cannot list its models, because ${culprit.cause}.`, culprit.fix)]
    const message = `The server at ${apiUrl} passes the health check but does not list models, so it is not a working Modly.`
    return [
      fail(
        'backend',
        message,
        'Run `modly model list` for its answer, and check that the address is that of Modly.',
      ),
    ]
  }
  const outage = backendUnavailable(context, health)
  const { message } = outage
  const otherUrl = isLocal && (await findOtherAddress(context))
  if (!otherUrl) return [fail('backend', message, outage)]
  const fix = `Pass --api-url ${otherUrl}, or set MODLY_API_URL to that.`
  return [fail('backend', `${message} That is the wrong port or host: Modly answers at ${otherUrl}.`, fix)]
}

export function checkToken({ settings }: Context, { app }: Survey): Promise<Check[]> {
  const problem = unreadableToken(settings, app)
  return Promise.resolve(problem ? [warn('token', problem.message, problem.fix)] : [])
}

/** The app may have been opened after `modly backend start`. */
export async function checkSecondBackend(context: Context): Promise<Check[]> {
  const started = await findStartedBackend(context.settings)
  const appUrl = started && (await findRivalBackend(context, backendUrl(started)))
  if (!appUrl) return []
  const message = `The app at ${appUrl} and the backend that was started here share a workspace, and spoil each other's run history.`
  return [warn('backend.second', message, 'Run `modly backend stop`. Commands then use the app.')]
}

async function findVersion(context: Context, { models, apiDir }: Survey): Promise<string | undefined> {
  if (!models)
    return apiDir && /version="([\w.+-]+)"/.exec((await readSmallFile(join(apiDir, 'main.py'))) ?? '')?.[1]
  return fetchVersion(context, QUICK_MS)
}

export async function checkVersion(context: Context, survey: Survey): Promise<Check[]> {
  const version = await findVersion(context, survey)
  if (!version) return survey.models ? [warn('version', 'Modly does not tell its version.', UPDATE)] : []
  const isOld = version.localeCompare(OLDEST_VERSION, 'en', { numeric: true }) < 0
  const message = `Modly is version ${version}`
  return [
    isOld
      ? warn('version', `${message}, and this tool needs ${OLDEST_VERSION} or later.`, UPDATE)
      : pass('version', `${message}.`),
  ]
}

export async function checkBridge({ settings, signal }: Context): Promise<Check[]> {
  const url = bridgeUrl(settings, 'MODLY_AUTOMATION_URL')
  const none = pass(
    'bridge',
    `There is no automation bridge at ${url}. Stock Modly has none, and processes run on the local engine.`,
  )
  const fix = variable(settings.env, 'MODLY_AUTOMATION_URL')
    ? 'Correct or unset MODLY_AUTOMATION_URL.'
    : 'Restart Modly, or close the other program that uses this port.'
  try {
    const { status, text } = await send(url, {
      path: '/automation/capabilities',
      timeoutMs: QUICK_MS,
      signal,
    })
    if (status === 404) return [none]
    if (status === 200 && isObject(tryParseJson(text)))
      return [pass('bridge', `The automation bridge answers at ${url}.`)]
    return [warn('bridge', `The server at ${url} gave no list of capabilities (HTTP ${status}).`, fix)]
  } catch (error) {
    if (!(error instanceof TransportError)) throw error
    return [
      error.failure === 'refused'
        ? none
        : warn('bridge', `Something holds the bridge's port at ${url}, but gave no answer.`, fix),
    ]
  }
}

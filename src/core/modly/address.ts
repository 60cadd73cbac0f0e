import { readFile } from 'node:fs/promises'
import { join } from 'node:path'

import { ignoring } from '../base/debug.js'
import { invalid } from '../base/errors.js'
import { type Settings, variable } from '../base/settings.js'
import { ifPresent } from '../base/system/files.js'
import { rememberSecret } from '../base/text/secrets.js'

export const DEFAULT_API_URL = 'http://127.0.0.1:8765'
const BRIDGE_PORT = '8766'

/** Assumes http, keeps any path prefix, and spells `localhost` as the IPv4 address that Modly binds. */
export function normalizeUrl(given: string, field: string): string {
  const text = /^[a-z][a-z\d+.-]*:\/\//i.test(given.trim()) ? given.trim() : `http://${given.trim()}`
  const url = URL.canParse(text) ? new URL(text) : undefined
  if (!url || !['http:', 'https:'].includes(url.protocol) || url.search || url.hash) {
    throw invalid(`${field} is not a usable http address: "${given}".`, {
      field,
      reason: 'invalid_url',
      hint: `Write it like ${DEFAULT_API_URL}.`,
    })
  }
  if (url.hostname === 'localhost') url.hostname = '127.0.0.1'
  return url.href.replace(/\/+$/, '')
}

export function isLoopback(url: string): boolean {
  return /^(127(\.\d+){3}|\[::1\]|0\.0\.0\.0)$/.test(new URL(url).hostname)
}

/** One spelling for every way of naming the same Modly. */
export function backendIdentity(apiUrl: string): string {
  const { hostname, port, protocol, pathname } = new URL(apiUrl)
  const host = ['127.0.0.1', '[::1]', '0.0.0.0'].includes(hostname) ? 'loopback' : hostname
  return `${host}:${port || (protocol === 'https:' ? '443' : '80')}${pathname.replace(/\/$/, '')}`
}

export const isDefaultAddress = (apiUrl: string) =>
  backendIdentity(apiUrl) === backendIdentity(DEFAULT_API_URL)

/** Where the fork's bridge would be: as a variable says, or on the API's host. */
export function bridgeUrl(
  { env, apiUrl }: Settings,
  name: 'MODLY_AUTOMATION_URL' | 'MODLY_PROCESS_URL',
): string {
  const given = variable(env, name)
  if (given) return normalizeUrl(given, name)
  const url = new URL(apiUrl)
  url.port = BRIDGE_PORT
  return url.origin
}

export async function readSmallFile(path: string): Promise<string | undefined> {
  return (
    (await ifPresent(readFile(path, 'utf8')).catch(ignoring("reading a file of Modly's")))?.trim() ||
    undefined
  )
}

/** The token that some builds want. It changes at each launch, and never leaves this machine. */
export async function findApiToken({
  env,
  apiUrl,
  userDataDir,
  homeDir,
}: Settings): Promise<string | undefined> {
  if (!isLoopback(apiUrl)) return undefined
  const token =
    variable(env, 'MODLY_API_TOKEN') ??
    (await readSmallFile(join(userDataDir, 'api-token'))) ??
    (await readSmallFile(join(homeDir, '.modly', 'api-token')))
  rememberSecret(token)
  return token
}

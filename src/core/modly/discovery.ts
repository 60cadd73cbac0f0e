import { join } from 'node:path'

import { findFolders, type Host, type Settings, variable } from '../base/settings.js'
import { DEFAULT_API_URL, normalizeUrl, readSmallFile } from './address.js'
import { probeHealth } from './health.js'

/** Development builds write the port that they fell back to. The file may be stale, so it has to answer. */
export async function announcedUrl(settings: Settings): Promise<string | undefined> {
  const port = await readSmallFile(join(settings.userDataDir, 'api-port'))
  if (!port || !/^\d{1,5}$/.test(port) || Number(port) > 65_535) return undefined
  const apiUrl = `http://127.0.0.1:${port}`
  return (await probeHealth({ settings: { ...settings, apiUrl } })).state === 'up' ? apiUrl : undefined
}

/** Works out the folders and Modly's address: the flag, the variable, our own backend, the app's port file, the default. */
export async function resolveSettings(host: Host, apiUrlFlag?: string): Promise<Settings> {
  const settings = { ...host, ...findFolders(host), apiUrl: DEFAULT_API_URL }
  if (apiUrlFlag !== undefined) return { ...settings, apiUrl: normalizeUrl(apiUrlFlag, '--api-url') }
  const fromVariable = variable(host.env, 'MODLY_API_URL')
  if (fromVariable) return { ...settings, apiUrl: normalizeUrl(fromVariable, 'MODLY_API_URL') }
  const { backendUrl, findStartedBackend } = await import('./headless/record.js')
  const started = await findStartedBackend(settings)
  if (started) return { ...settings, apiUrl: backendUrl(started) }
  return { ...settings, apiUrl: (await announcedUrl(settings)) ?? DEFAULT_API_URL }
}

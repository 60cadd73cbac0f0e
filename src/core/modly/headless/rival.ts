import * as z from 'zod'

import type { Context } from '../../base/context.js'
import { isSamePath } from '../../base/system/paths.js'
import { backendIdentity } from '../address.js'
import { callModly, ifServed } from '../api.js'
import { readModlyApp } from '../app.js'
import { announcedUrl } from '../discovery.js'
import { probeHealth } from '../health.js'
import { locateModly } from '../location.js'

const PROBE_MS = 1000

async function keepsHistoryIn(context: Context, workspaceDir: string): Promise<boolean> {
  if ((await probeHealth(context, PROBE_MS)).state !== 'up') return false
  const request = { path: '/workflow-runs', query: { limit: '1' } }
  if (!(await ifServed(callModly(context, request, z.looseObject({ runs: z.array(z.unknown()) })))))
    return false
  const { workspace } = await locateModly(context)
  return workspace !== undefined && isSamePath(workspace.folder, workspaceDir)
}

/**
 * The address of a running Modly, other than `ownUrl`, that keeps a run history in the app's workspace. Each backend
 * rewrites that file whole, so two would spoil each other's records.
 */
export async function findRivalBackend(context: Context, ownUrl?: string): Promise<string | undefined> {
  const { settings } = context
  const { workspaceDir } = await readModlyApp(settings)
  for (const apiUrl of new Set([await announcedUrl(settings), settings.apiUrl])) {
    if (!apiUrl || (ownUrl && backendIdentity(apiUrl) === backendIdentity(ownUrl))) continue
    if (await keepsHistoryIn({ ...context, settings: { ...settings, apiUrl } }, workspaceDir)) return apiUrl
  }
  return undefined
}

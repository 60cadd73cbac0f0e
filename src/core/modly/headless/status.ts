import * as z from 'zod'

import type { Context } from '../../base/context.js'
import { readRecordOrWarn } from '../../base/system/records.js'
import { probeHealth } from '../health.js'
import { isBackendAlive } from './process.js'
import { BACKEND_FORMAT, backendPaths, type BackendRecord, backendUrl } from './record.js'

export const backendStatusShape = z.object({
  /** `crashed` means that it ended without `backend stop`. */
  status: z.enum(['running', 'unresponsive', 'stopped', 'crashed']),
  running: z.boolean(),
  apiUrl: z.string().nullable(),
  port: z.int().nullable(),
  pid: z.int().nullable(),
  apiDir: z.string().nullable(),
  pythonExe: z.string().nullable(),
  startedAt: z.number().nullable(),
  logPath: z.string(),
})

export type BackendStatus = z.infer<typeof backendStatusShape>

export function readBackendRecord({ settings, warn }: Context): Promise<BackendRecord | undefined> {
  return readRecordOrWarn(backendPaths(settings).record, BACKEND_FORMAT, warn)
}

/** The same context, with the recorded backend as its Modly. */
export function aimedAt(context: Context, record: BackendRecord): Context {
  return { ...context, settings: { ...context.settings, apiUrl: backendUrl(record) } }
}

export function describeBackend(
  { settings }: Context,
  status: BackendStatus['status'],
  record?: BackendRecord,
): BackendStatus {
  const running = status === 'running' || status === 'unresponsive'
  return {
    status,
    running,
    apiUrl: record ? backendUrl(record) : null,
    port: record?.port ?? null,
    pid: record?.pid ?? null,
    apiDir: record?.apiDir ?? null,
    pythonExe: record?.pythonExe ?? null,
    startedAt: record?.startedAt ?? null,
    logPath: backendPaths(settings).log,
  }
}

export async function backendStatus(context: Context): Promise<BackendStatus> {
  const record = await readBackendRecord(context)
  if (!record) return describeBackend(context, 'stopped')
  if (!(await isBackendAlive(context, record))) return describeBackend(context, 'crashed', record)
  const { state } = await probeHealth(aimedAt(context, record))
  return describeBackend(context, state === 'up' ? 'running' : 'unresponsive', record)
}

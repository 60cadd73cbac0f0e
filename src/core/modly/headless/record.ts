import { join } from 'node:path'

import * as z from 'zod'

import { ignoring } from '../../base/debug.js'
import type { Folders, Settings } from '../../base/settings.js'
import { isUnusedFile } from '../../base/system/files.js'
import { isRunning } from '../../base/system/process-identity.js'
import { readRecord, type RecordFormat } from '../../base/system/records.js'
import { backendIdentity } from '../address.js'

export const HOST = '127.0.0.1'

const schema = z.object({
  pid: z.int().min(2),
  birth: z.string(),
  /** In the environment of the backend and of all that it starts, which tells them from any other process. */
  mark: z.string().min(1),
  port: z.int().min(1).max(65_535),
  apiDir: z.string(),
  pythonExe: z.string(),
  startedAt: z.number(),
})

/** The backend that `modly backend start` began. */
export type BackendRecord = z.infer<typeof schema>

export const BACKEND_FORMAT: RecordFormat<BackendRecord> = { name: 'backend record', version: 1, schema }

export function backendPaths({ stateDir }: Folders) {
  const folder = join(stateDir, 'backend')
  return {
    folder,
    record: join(folder, 'backend.json'),
    lock: join(folder, 'lock'),
    log: join(folder, 'backend.log'),
    previousLog: join(folder, 'backend.previous.log'),
  }
}

export function backendUrl({ port }: { port: number }): string {
  return `http://${HOST}:${port}`
}

/** On Windows the record's birth proves nothing, but a backend that runs has its log open. */
export async function mayBeRunning(folders: Folders, record: BackendRecord): Promise<boolean> {
  return isRunning(record) && !(await isUnusedFile(backendPaths(folders).log))
}

/** The recorded backend, if its process lives. Every command asks, so it reads one file and never fails. */
export async function findStartedBackend(folders: Folders): Promise<BackendRecord | undefined> {
  const record = await readRecord(backendPaths(folders).record, BACKEND_FORMAT).catch(
    ignoring("reading the backend's record"),
  )
  return record && (await mayBeRunning(folders, record)) ? record : undefined
}

/** The started backend, if it is the Modly that commands speak to. */
export async function findBackendInUse(settings: Settings): Promise<BackendRecord | undefined> {
  const started = await findStartedBackend(settings)
  return started && backendIdentity(backendUrl(started)) === backendIdentity(settings.apiUrl)
    ? started
    : undefined
}

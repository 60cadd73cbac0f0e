import { readFile } from 'node:fs/promises'
import { setTimeout as sleep } from 'node:timers/promises'

import type { Context } from '../../base/context.js'
import { killTree, runProgram } from '../../base/system/child-process.js'
import { listFolder } from '../../base/system/files.js'
import { identify, isRunning, type ProcessIdentity } from '../../base/system/process-identity.js'
import { type BackendRecord, HOST } from './record.js'

export const MARK_VARIABLE = 'MODLY_BACKEND_MARK'
const GRACE_MS = 5000
const POLL_MS = 20

export function serverArguments(port: number): string[] {
  return ['-m', 'uvicorn', 'main:app', '--host', HOST, '--port', String(port)]
}

async function commandLineOf({ settings: { env, platform } }: Context, pid: number): Promise<string> {
  const query = `(Get-CimInstance Win32_Process -Filter 'ProcessId=${pid}').CommandLine`
  const asking =
    platform === 'win32'
      ? runProgram('powershell.exe', ['-NoProfile', '-NonInteractive', '-Command', query], { env })
      : runProgram('/bin/ps', ['-ww', '-o', 'command=', '-p', String(pid)], { env })
  return (await asking).stdout
}

/** Whether the record's pid is still its backend. Only Linux tells a process's start cheaply, so others are asked what it runs. */
export async function isBackendAlive(context: Context, record: BackendRecord): Promise<boolean> {
  if (!isRunning(record)) return false
  if (context.settings.platform === 'linux') return true
  const commandLine = (await commandLineOf(context, record.pid)).replace(/["^]/g, '')
  return commandLine.includes(serverArguments(record.port).join(' '))
}

/** The backend's workers, even those that outlived it or left its group. Only Linux tells. */
async function markedProcesses({ settings }: Context, { mark }: BackendRecord): Promise<ProcessIdentity[]> {
  if (settings.platform !== 'linux') return []
  const marked: ProcessIdentity[] = []
  for (const name of (await listFolder('/proc')).filter((entry) => /^\d+$/.test(entry))) {
    const environment = await readFile(`/proc/${name}/environ`, 'latin1').catch(() => '')
    if (environment.split('\0').includes(`${MARK_VARIABLE}=${mark}`)) marked.push(identify(Number(name)))
  }
  return marked
}

async function waitForEnd(processes: ProcessIdentity[]): Promise<boolean> {
  const deadline = Date.now() + GRACE_MS
  while (processes.some(isRunning) && Date.now() < deadline) await sleep(POLL_MS)
  return !processes.some(isRunning)
}

/** Ends the backend and its workers, and says whether they are gone. A pid that now means another process is left alone. */
export async function endBackend(context: Context, record: BackendRecord): Promise<boolean> {
  if (await isBackendAlive(context, record)) {
    killTree(record, 'SIGTERM')
    await waitForEnd([record])
    killTree(record)
    if (!(await waitForEnd([record]))) return false
  }
  const strays = await markedProcesses(context, record)
  for (const stray of strays.filter(isRunning)) {
    try {
      process.kill(stray.pid, 'SIGKILL')
    } catch {
      // It ended by itself meanwhile.
    }
  }
  return waitForEnd(strays)
}

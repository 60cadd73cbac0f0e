import { readFile } from 'node:fs/promises'
import { setTimeout as sleep } from 'node:timers/promises'

import type { Context } from '../../base/context.js'
import { ignoring, noteIgnored } from '../../base/debug.js'
import { ModlyError } from '../../base/errors.js'
import { runProgram, signalTree } from '../../base/system/child-process.js'
import { listFolder } from '../../base/system/files.js'
import type { ProcessState } from '../../base/system/process-birth.js'
import {
  checkProcess,
  identify,
  isRunning,
  type ProcessIdentity,
} from '../../base/system/process-identity.js'
import { type BackendRecord, HOST, mayBeRunning } from './record.js'

export const MARK_VARIABLE = 'MODLY_BACKEND_MARK'
const GRACE_MS = 5000
const POLL_MS = 20
const QUESTION_TIMEOUT_MS = 30_000

export function serverArguments(port: number): string[] {
  return ['-m', 'uvicorn', 'main:app', '--host', HOST, '--port', String(port)]
}

/** Empty if the system gives no answer, as where a policy blocks PowerShell. */
async function commandLineOf({ settings: { env, platform } }: Context, pid: number): Promise<string> {
  const query = `(Get-CimInstance Win32_Process -Filter 'ProcessId=${pid}').CommandLine`
  const options = { env, timeoutMs: QUESTION_TIMEOUT_MS }
  const asking =
    platform === 'win32'
      ? runProgram('powershell.exe', ['-NoProfile', '-NonInteractive', '-Command', query], options)
      : runProgram('/bin/ps', ['-ww', '-o', 'command=', '-p', String(pid)], options)
  const answer = await asking.catch(ignoring('asking for a command line'))
  return answer?.exitCode === 0 ? answer.stdout.trim() : ''
}

/** Whether the record's pid is still its backend. Where its birth does not show that, its command line is asked for. */
export async function checkBackend(context: Context, record: BackendRecord): Promise<ProcessState> {
  if (!(await mayBeRunning(context.settings, record))) return 'ended'
  if (context.settings.platform === 'linux') return 'running'
  const commandLine = (await commandLineOf(context, record.pid)).replace(/["^]/g, '')
  if (commandLine === '') return checkProcess(record)
  return commandLine.includes(serverArguments(record.port).join(' ')) ? 'running' : 'ended'
}

/** A backend of which nothing is known counts as alive, so that its record is kept. */
export async function isBackendAlive(context: Context, record: BackendRecord): Promise<boolean> {
  return (await checkBackend(context, record)) !== 'ended'
}

/** The backend's workers, even those that outlived it or left its group. Only Linux tells. */
async function markedProcesses({ settings }: Context, { mark }: BackendRecord): Promise<ProcessIdentity[]> {
  if (settings.platform !== 'linux') return []
  const marked: ProcessIdentity[] = []
  for (const name of (await listFolder('/proc')).filter((entry) => /^\d+$/.test(entry))) {
    const environment = await readFile(`/proc/${name}/environ`, 'latin1').catch(
      ignoring("reading a process's environment", ''),
    )
    if (environment.split('\0').includes(`${MARK_VARIABLE}=${mark}`)) marked.push(identify(Number(name)))
  }
  return marked
}

async function waitForEnd(processes: ProcessIdentity[]): Promise<boolean> {
  const deadline = Date.now() + GRACE_MS
  while (processes.some(isRunning) && Date.now() < deadline) await sleep(POLL_MS)
  return !processes.some(isRunning)
}

function notStopped({ settings }: Context, { pid }: BackendRecord, problem: string): ModlyError {
  const command = settings.platform === 'win32' ? `taskkill /pid ${pid} /T /F` : `kill ${pid}`
  return new ModlyError('MODLY_ERROR', `The backend (pid ${pid}) was not stopped: ${problem}.`, {
    hint: `If that process is Modly's Python, end it with \`${command}\`, as the user who started it. Then run \`modly backend stop\` again.`,
    details: { pid, reason: 'not_stopped' },
  })
}

/**
 * Ends the backend and its workers, and says whether they are gone. A pid that now means another process is left
 * alone. It throws if the backend cannot be told from such a one, or the system refuses.
 */
export async function endBackend(
  context: Context,
  record: BackendRecord,
  knownState?: ProcessState,
): Promise<boolean> {
  const state = knownState ?? (await checkBackend(context, record))
  if (state === 'unknown') throw notStopped(context, record, 'the system did not say what that process is')
  if (state === 'running') {
    const refusal = signalTree(record.pid, 'SIGTERM')
    const hasEnded = await waitForEnd([record])
    if (refusal && !hasEnded) throw notStopped(context, record, refusal)
    // Windows has killed them all by now, and may already have given the pid away.
    if (context.settings.platform !== 'win32') signalTree(record.pid)
    if (!(await waitForEnd([record]))) return false
  }
  const strays = await markedProcesses(context, record)
  for (const stray of strays.filter(isRunning)) {
    try {
      process.kill(stray.pid, 'SIGKILL')
    } catch (error) {
      // It ended by itself meanwhile.
      noteIgnored('signalling a process of the backend', error)
    }
  }
  return waitForEnd(strays)
}

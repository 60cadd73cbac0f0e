import { type ChildProcess, spawnSync } from 'node:child_process'
import { dirname } from 'node:path'

import { systemCode } from '../errors.js'
import type { Environment } from '../settings.js'
import { linuxBootId } from './process-birth.js'
import { checkProcess, isRunning, type ProcessIdentity } from './process-identity.js'
import { spawnProgram } from './spawn-program.js'

export interface ProgramOptions {
  env: Environment
  cwd?: string
  signal?: AbortSignal
  timeoutMs?: number
}

export interface ProgramResult {
  exitCode: number | null
  stdout: string
  stderr: string
}

/** Resolves once the child has started, and rejects with a system error such as ENOENT if it cannot. */
export function started(child: ChildProcess): Promise<number> {
  return new Promise((resolve, reject) => {
    child.once('error', reject)
    child.once('spawn', () => resolve(child.pid ?? 0))
  })
}

/** Runs a short program, without a shell or input, and collects its output. Rejects if it cannot start. */
export function runProgram(
  command: string,
  args: readonly string[],
  { timeoutMs, ...options }: ProgramOptions,
): Promise<ProgramResult> {
  return new Promise((resolve, reject) => {
    const child = spawnProgram(command, args, {
      ...options,
      killSignal: 'SIGKILL',
      stdio: ['ignore', 'pipe', 'pipe'],
      windowsHide: true,
    })
    // Not spawn's own `timeout`, whose timer keeps this process alive when the program cannot start.
    const timer = timeoutMs ? setTimeout(() => child.kill('SIGKILL'), timeoutMs).unref() : undefined
    child.once('exit', () => clearTimeout(timer))
    const output = { stdout: '', stderr: '' }
    child.stdout?.setEncoding('utf8').on('data', (text: string) => (output.stdout += text))
    child.stderr?.setEncoding('utf8').on('data', (text: string) => (output.stderr += text))
    child.once('error', reject)
    child.once('close', (exitCode) => resolve({ exitCode, ...output }))
  })
}

const TASKKILL_TIMEOUT_MS = 60_000

function trySignal(target: number, signal: NodeJS.Signals): string | undefined {
  try {
    process.kill(target, signal)
    return undefined
  } catch (error) {
    return systemCode(error) === 'ESRCH' ? undefined : 'permission is denied'
  }
}

/**
 * Signals a process that was spawned `detached`, with its children, and gives the reason if that was refused.
 * The caller must have just seen that the pid is its own. Windows knows no signals, and kills at once.
 */
export function signalTree(pid: number, signal: NodeJS.Signals = 'SIGKILL'): string | undefined {
  if (pid <= 1) return 'that is no process of ours'
  if (process.platform !== 'win32') return trySignal(-pid, signal)
  const { status, stderr, error } = spawnSync('taskkill.exe', ['/pid', String(pid), '/T', '/F'], {
    // Windows looks for a program in the current folder first, and that may be anyone's.
    cwd: dirname(process.execPath),
    encoding: 'utf8',
    timeout: TASKKILL_TIMEOUT_MS,
    windowsHide: true,
  })
  if (status === 0) return undefined
  if (error) return `taskkill did not run (${systemCode(error) ?? error.message})`
  return `taskkill failed (${stderr.trim().split(/\r?\n/).join(' ') || `exit code ${String(status)}`})`
}

/** On Linux a group outlives its leader, and its number is not given out again while it has members. */
function mayHaveLeftGroup({ pid, birth }: ProcessIdentity): boolean {
  return process.platform === 'linux' && birth?.startsWith(linuxBootId()) === true && !isRunning({ pid })
}

/**
 * Kills a recorded process and its children, but only with proof that the pid is still that process.
 * It gives false if the process may live on.
 */
export function killTree(leader: ProcessIdentity): boolean {
  const state = checkProcess(leader)
  if (state === 'unknown') return false
  if (state === 'ended') {
    if (mayHaveLeftGroup(leader)) signalTree(leader.pid)
    return true
  }
  if (signalTree(leader.pid) === undefined || !isRunning(leader)) return true
  // Where taskkill is blocked, the leader can still be ended, and Node's own children end with it.
  return leader.pid > 1 && trySignal(leader.pid, 'SIGKILL') === undefined
}

import type { ChildProcess } from 'node:child_process'

import spawn from 'cross-spawn'

import type { Environment } from '../settings.js'
import { isFromThisBoot, isRunning, type ProcessIdentity } from './process-identity.js'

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
    const child = spawn(command, args, {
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

/** Signals a process that was spawned `detached`, with its children. A reused pid is left alone. */
export function killTree(leader: ProcessIdentity, signal: NodeJS.Signals = 'SIGKILL'): void {
  if (process.platform === 'win32') {
    if (isRunning(leader))
      spawn.sync('taskkill', ['/pid', String(leader.pid), '/T', '/F'], { windowsHide: true })
    return
  }
  // A group outlives its leader, and its number is not given out again while it has members.
  const isReused = !isRunning(leader) && (isRunning({ pid: leader.pid }) || !isFromThisBoot(leader))
  if (leader.pid <= 1 || isReused) return
  try {
    process.kill(-leader.pid, signal)
  } catch {
    // The group has already ended.
  }
}

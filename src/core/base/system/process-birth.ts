import { spawnSync } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { closeSync, openSync, readFileSync } from 'node:fs'
import { createServer } from 'node:net'
import { uptime } from 'node:os'

import { ignoring, noteIgnored } from '../debug.js'
import { systemCode } from '../errors.js'

/*
 * A pid is soon given to another process, so it is stored with a "birth" that tells the two apart. Each system
 * offers its own cheap kind. A birth is one word, since it goes into file names.
 */

/** `unknown`: some process has the pid, and nothing shows whether it is the one that is meant. */
export type ProcessState = 'running' | 'ended' | 'unknown'

export function linuxBootId(): string {
  return readFileSync('/proc/sys/kernel/random/boot_id', 'latin1').slice(0, 8)
}

/** The boot and the clock tick at which a process began, or undefined once it has ended. */
export function linuxBirth(pid: number): string | undefined {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'latin1')
    const [state, ...fields] = stat.slice(stat.lastIndexOf(')') + 2).split(' ')
    return state === 'Z' || state === 'X' ? undefined : `${linuxBootId()}${fields[18] ?? ''}`
  } catch (error) {
    noteIgnored('looking up a process', error)
    return undefined
  }
}

const pipePath = (pid: number, birth: string) => `\\\\.\\pipe\\modly-cli-mcp-${pid}-${birth}`

/** On Windows only PowerShell tells a start time, and slowly. So this process opens a pipe, which ends with it. */
export function openPipeBirth(): string | undefined {
  const birth = `pipe${randomBytes(6).toString('hex')}`
  const server = createServer((socket) => socket.destroy()).on(
    'error',
    ignoring("opening this process's pipe"),
  )
  return server.listen(pipePath(process.pid, birth)).unref().listening ? birth : undefined
}

function checkPipeBirth(pid: number, birth: string): ProcessState {
  try {
    closeSync(openSync(pipePath(pid, birth), 'r'))
    return 'running'
  } catch (error) {
    // A pipe that is busy, or closed to us, is still there.
    return systemCode(error) === 'ENOENT' ? 'ended' : 'running'
  }
}

/** For macOS: a moment at which the process was alive. Whoever gets its pid next begins later than that. */
export const seenBirth = () => `seen${Math.ceil(Date.now() / 1000)}`

/** Pollers ask many times a second, and each answer costs a run of ps. No pid comes round again this fast. */
const ANSWER_LIFE_MS = 2000
const answers = new Map<string, { state: ProcessState; until: number }>()

function askPs(pid: number, seenSeconds: number): ProcessState {
  const { stdout, error } = spawnSync('/bin/ps', ['-o', 'state=', '-o', 'lstart=', '-p', String(pid)], {
    env: { LC_ALL: 'C', TZ: 'UTC' },
    encoding: 'utf8',
    timeout: 10_000,
  })
  const [state = '', ...start] = error ? [] : stdout.trim().split(/\s+/)
  const startMs = start.length > 0 ? Date.parse(`${start.join(' ')} UTC`) : NaN
  if (Number.isNaN(startMs)) return 'unknown'
  return state.startsWith('Z') || startMs > seenSeconds * 1000 ? 'ended' : 'running'
}

function checkSeenBirth(pid: number, birth: string): ProcessState {
  const now = Date.now()
  for (const [key, { until }] of answers) if (until < now) answers.delete(key)
  const key = `${pid}_${birth}`
  const answer = answers.get(key) ?? {
    state: askPs(pid, Number(birth.slice('seen'.length))),
    until: now + ANSWER_LIFE_MS,
  }
  answers.set(key, answer)
  return answer.state
}

const BOOT_TOLERANCE_SECONDS = 120

/** The last resort, which older records have too. It proves nothing: Windows' Fast Startup keeps the boot time. */
export const bootTimeBirth = () => String(Math.round(Date.now() / 1000 - uptime()))

/** Whether the process that has `pid` now is the one with this birth, on a system other than Linux. */
export function checkBirth(pid: number, birth: string): ProcessState {
  if (birth.startsWith('pipe')) return checkPipeBirth(pid, birth)
  if (birth.startsWith('seen')) return checkSeenBirth(pid, birth)
  return Math.abs(Number(birth) - Number(bootTimeBirth())) <= BOOT_TOLERANCE_SECONDS ? 'unknown' : 'ended'
}

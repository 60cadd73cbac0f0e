import { readFileSync } from 'node:fs'
import { uptime } from 'node:os'

import { systemCode } from '../errors.js'

/** A pid alone may come to mean another process, so it is stored with a mark of when the process began. */
export interface ProcessIdentity {
  pid: number
  birth?: string | undefined
}

const ENDED = 'ended'
const BOOT_TOLERANCE_SECONDS = 120

function linuxBootId(): string {
  return readFileSync('/proc/sys/kernel/random/boot_id', 'latin1').slice(0, 8)
}

function linuxBirth(pid: number): string {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'latin1')
    const [state, ...fields] = stat.slice(stat.lastIndexOf(')') + 2).split(' ')
    return state === 'Z' || state === 'X' ? ENDED : `${linuxBootId()}${fields[18] ?? ''}`
  } catch {
    return ENDED
  }
}

/** Elsewhere a start time costs a child process, so the boot time stands in: it rules out reuse after a restart. */
function bootTime(): number {
  return Math.round(Date.now() / 1000 - uptime())
}

export function identify(pid: number = process.pid): ProcessIdentity {
  return { pid, birth: process.platform === 'linux' ? linuxBirth(pid) : String(bootTime()) }
}

export function isFromThisBoot({ birth }: ProcessIdentity): boolean {
  if (birth === undefined) return true
  if (process.platform === 'linux') return birth.startsWith(linuxBootId())
  return Math.abs(Number(birth) - bootTime()) <= BOOT_TOLERANCE_SECONDS
}

export function isRunning({ pid, birth }: ProcessIdentity): boolean {
  if (!Number.isInteger(pid) || pid <= 0) return false
  if (process.platform === 'linux') {
    const actual = linuxBirth(pid)
    return actual !== ENDED && (birth === undefined || birth === actual)
  }
  if (!isFromThisBoot({ pid, birth })) return false
  try {
    process.kill(pid, 0)
    return true
  } catch (error) {
    return systemCode(error) === 'EPERM'
  }
}

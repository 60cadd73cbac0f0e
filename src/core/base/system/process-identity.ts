import { systemCode } from '../errors.js'
import {
  bootTimeBirth,
  checkBirth,
  linuxBirth,
  openPipeBirth,
  type ProcessState,
  seenBirth,
} from './process-birth.js'

/** A pid alone may come to mean another process, so it is stored with a mark from process-birth.ts. */
export interface ProcessIdentity {
  pid: number
  birth?: string | undefined
}

let ownBirth: string | undefined

function birthOf(pid: number): string {
  if (process.platform === 'linux') return linuxBirth(pid) ?? 'ended'
  if (process.platform !== 'win32') return seenBirth()
  return (pid === process.pid ? openPipeBirth() : undefined) ?? bootTimeBirth()
}

/** This process, or a child that has just started. On Windows a child can only be proved by `announceIdentity`. */
export function identify(pid: number = process.pid): ProcessIdentity {
  return { pid, birth: pid === process.pid ? (ownBirth ??= birthOf(pid)) : birthOf(pid) }
}

function isPidTaken(pid: number): boolean {
  try {
    process.kill(pid, 0)
    return true
  } catch (error) {
    return systemCode(error) === 'EPERM'
  }
}

/** Only a process that is `running` may be killed, or waited for without a limit. */
export function checkProcess({ pid, birth }: ProcessIdentity): ProcessState {
  if (!Number.isInteger(pid) || pid <= 0) return 'ended'
  if (process.platform === 'linux') {
    const actual = linuxBirth(pid)
    if (actual !== undefined && birth === undefined) return 'unknown'
    return actual !== undefined && actual === birth ? 'running' : 'ended'
  }
  if (!isPidTaken(pid)) return 'ended'
  if (birth === undefined) return 'unknown'
  return pid === process.pid && birth === ownBirth ? 'running' : checkBirth(pid, birth)
}

/** Whether the process may still be running, so that what it owns must be left alone. */
export function isRunning(identity: ProcessIdentity): boolean {
  return checkProcess(identity) !== 'ended'
}

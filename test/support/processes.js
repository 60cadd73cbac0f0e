// Finds and ends the processes that a sandbox started, however far they have detached.
import { execFileSync } from 'node:child_process'
import { closeSync, mkdirSync, openSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

import { signalTree } from '../../dist/core/base/system/child-process.js'
import { linuxBirth } from '../../dist/core/base/system/process-birth.js'

const isWindows = process.platform === 'win32'

export const preloading = (url) => `--require ${JSON.stringify(fileURLToPath(url))}`

/** The variables that make a process, and all that it starts, one of this sandbox's. */
export function markProcesses(root) {
  if (!isWindows) return { MODLY_TEST_SANDBOX: root }
  mkdirSync(join(root, 'processes'))
  const preload = preloading(new URL('note-process.cjs', import.meta.url))
  return { MODLY_TEST_SANDBOX: root, NODE_OPTIONS: `${process.env.NODE_OPTIONS ?? ''} ${preload}` }
}

function onLinux(root) {
  const belongs = (pid) => {
    try {
      return readFileSync(`/proc/${pid}/environ`, 'utf8').split('\0').includes(`MODLY_TEST_SANDBOX=${root}`)
    } catch {
      return false
    }
  }
  return readdirSync('/proc').filter((name) => /^\d+$/.test(name) && belongs(name))
}

function onWindows(root) {
  const isAlive = (pid) => {
    try {
      closeSync(openSync(readFileSync(join(root, 'processes', pid), 'utf8'), 'r'))
      return true
    } catch (error) {
      return error.code !== 'ENOENT'
    }
  }
  return readdirSync(join(root, 'processes')).filter(isAlive)
}

function onMacOs(root) {
  const listing = execFileSync('/bin/ps', ['-xEww', '-o', 'pid=,command='], {
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
  })
  return listing
    .split('\n')
    .filter((line) => `${line} `.includes(` MODLY_TEST_SANDBOX=${root} `))
    .map((line) => Number.parseInt(line))
}

/** The pids of a sandbox's processes. On Windows, only those of Node. */
export function processesOf(root) {
  return ({ linux: onLinux, win32: onWindows }[process.platform] ?? onMacOs)(root).map(Number)
}

/** Linux hides a killed process from `processesOf` some milliseconds before the product sees that it has ended. */
export const isStillDying = (pid) => process.platform === 'linux' && linuxBirth(pid) !== undefined

export function kill(pid, signal = 'SIGKILL') {
  try {
    process.kill(pid, signal)
  } catch (error) {
    if (error.code !== 'ESRCH') throw error
  }
}

export function endProcesses(root) {
  if (!isWindows) return processesOf(root).forEach((pid) => kill(pid))
  // Each is looked at anew, because it may have gone with the one before it.
  for (const pid of processesOf(root)) if (processesOf(root).includes(pid)) signalTree(pid)
}

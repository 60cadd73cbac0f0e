import { appendFileSync, mkdirSync } from 'node:fs'
import { dirname } from 'node:path'

import { noteIgnored } from '../core/base/debug.js'
import { LIMITS } from '../core/base/limits.js'
import { maskText } from '../core/base/text/secrets.js'

const LONGEST_LINE = 64 * 1024

/** A run's log file, masked line by line. It stops growing at the size that `diagnose` reads. */
export function openRunLog(path: string): { write: (text: string) => void; close: () => void } {
  let unfinished = ''
  let written = 0

  function write(text: string): void {
    if (written > LIMITS.logBytes) return
    const pending = unfinished + text
    const end = pending.length > LONGEST_LINE ? pending.length : pending.lastIndexOf('\n') + 1
    unfinished = pending.slice(end)
    if (end === 0) return
    try {
      if (written === 0) mkdirSync(dirname(path), { recursive: true, mode: 0o700 })
      appendFileSync(path, maskText(pending.slice(0, end)), { mode: 0o600 })
    } catch (error) {
      // A log that cannot be written is no reason to fail the run.
      noteIgnored(`writing ${path}`, error)
    }
    written += end
  }

  return { write, close: () => write(unfinished && '\n') }
}

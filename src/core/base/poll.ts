import { setTimeout as sleep } from 'node:timers/promises'

import type { Context } from './context.js'
import { ignoring } from './debug.js'
import { type Details, isError, ModlyError } from './errors.js'
import type { Hint } from './hint.js'

export const DEFAULT_WAIT_MS = 600_000
const FIRST_INTERVAL_MS = 5
/** Close enough together to notice the end within 100 ms. */
const LONGEST_INTERVAL_MS = 60
const AFTER_FAILURE_MS = 250
/** Even the shortest wait gets one answer. */
const FIRST_POLL_MS = 2000
const LONGEST_TIMER_MS = 2 ** 31 - 1

export interface WaitOptions {
  /** Without it, polls start close together and spread out. */
  intervalMs?: number | undefined
  timeoutMs: number
}

export interface Polling {
  /** The longest interval that was used. */
  intervalMs: number
  timeoutMs: number
  elapsedMs: number
  attempts: number
}

export interface Poll<T> extends WaitOptions {
  /** Its context's signal also fires at the deadline, so one silent request cannot outlast the wait. */
  read: (context: Context) => Promise<T>
  isFinished: (value: T) => boolean
  /** Whether to carry on after a failed read. By default none is ridden out. */
  isRetryable?: (error: unknown, hasAnswered: boolean) => boolean
  longestIntervalMs?: number
  /** Stands in for the sleep between two reads, for a caller who can tell when there is news. */
  pause?: ((intervalMs: number, remainingMs: number) => Promise<void>) | undefined
  /** What a timeout or Ctrl-C says about the thing that goes on. */
  unfinished: (last: T | undefined) => { subject: string; hint: string | Hint; details: Details }
}

/** Reads at once, and then until the value is finished. It fails with TIMEOUT or INTERRUPTED, and stops nothing. */
export async function poll<T>(context: Context, options: Poll<T>): Promise<{ value: T; polling: Polling }> {
  const { read, isFinished, isRetryable, timeoutMs, longestIntervalMs = LONGEST_INTERVAL_MS } = options
  const startedAt = Date.now()
  const remaining = () => startedAt + timeoutMs - Date.now()
  let interval = options.intervalMs ?? FIRST_INTERVAL_MS
  let longest = interval
  let attempts = 0
  let last: T | undefined
  let lastError: unknown
  const polling = (): Polling => ({
    intervalMs: longest,
    timeoutMs,
    elapsedMs: Date.now() - startedAt,
    attempts,
  })

  while (!context.signal.aborted && (attempts === 0 || remaining() > 0)) {
    const reading = new AbortController()
    const stop = () => reading.abort()
    const deadline = setTimeout(
      stop,
      Math.min(Math.max(remaining(), attempts === 0 ? FIRST_POLL_MS : 0), LONGEST_TIMER_MS),
    )
    context.signal.addEventListener('abort', stop)
    try {
      attempts++
      last = await read({ ...context, signal: reading.signal })
      lastError = undefined
      if (isFinished(last)) return { value: last, polling: polling() }
    } catch (error) {
      if (reading.signal.aborted) break
      if (!isRetryable?.(error, last !== undefined)) throw error
      lastError = error
    } finally {
      clearTimeout(deadline)
      context.signal.removeEventListener('abort', stop)
    }

    longest = Math.max(longest, interval)
    const pause = Math.min(
      lastError ? Math.max(interval, AFTER_FAILURE_MS) : interval,
      remaining(),
      LONGEST_TIMER_MS,
    )
    if (options.pause) await options.pause(Math.max(pause, 0), Math.max(remaining(), 0))
    else
      await sleep(Math.max(pause, 0), undefined, { signal: context.signal }).catch(
        ignoring('pausing between polls'),
      )
    if (options.intervalMs === undefined) interval = Math.min(Math.ceil(interval * 1.5), longestIntervalMs)
  }

  const { subject, hint, details } = options.unfinished(last)
  const failedPoll = lastError instanceof ModlyError ? { lastError: lastError.toJSON() } : {}
  const report = { hint, details: { ...polling(), startedAt, ...details, ...failedPoll } }
  if (context.signal.aborted)
    throw new ModlyError('INTERRUPTED', `Stopped waiting. ${subject} goes on.`, report)
  const silence = isError(lastError, 'BACKEND_UNAVAILABLE') ? ` ${lastError.message}` : ''
  throw new ModlyError('TIMEOUT', `${subject} did not end within ${timeoutMs} ms.${silence}`, report)
}

import { setTimeout as sleep } from 'node:timers/promises'

import { ignoring } from './debug.js'

/** Waits, but no longer than until the signal fires. */
export async function pause(ms: number, signal: AbortSignal): Promise<void> {
  await sleep(ms, undefined, { signal }).catch((error: unknown) => {
    if (!signal.aborted) throw error
  })
}

/** Stops waiting when the signal fires. A command to a Redis that is away cannot be called back. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = () => reject(new DOMException('Interrupted.', 'AbortError'))
    if (signal.aborted) abort()
    signal.addEventListener('abort', abort)
    work.finally(() => signal.removeEventListener('abort', abort)).then(resolve, reject)
  })
}

/** Does `work` again and again, never twice at once, until the returned function is called. A failure skips one turn. */
export function repeat(ms: number, work: () => Promise<unknown>): () => void {
  let isBusy = false
  const timer = setInterval(() => {
    if (isBusy) return
    isBusy = true
    void work()
      .catch(ignoring('checking in'))
      .finally(() => (isBusy = false))
  }, ms)
  return () => clearInterval(timer)
}

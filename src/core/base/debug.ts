// What the program is doing, for whoever debugs it. The entry points decide where the lines go; see host/debug.ts.
import { messageOf } from './errors.js'
import { printable } from './text/format.js'
import { maskText } from './text/secrets.js'

export type DebugListener = (area: string, message: string) => void

const listeners = new Set<DebugListener>()

/** Gives the function that stops the listening. */
export function listenToDebug(listener: DebugListener): () => void {
  listeners.add(listener)
  return () => listeners.delete(listener)
}

/** A line under `DEBUG=modly:<area>`, with secrets masked. The area is one word, such as `http` or `queue`. */
export function debug(area: string, message: string): void {
  if (listeners.size === 0) return
  const safe = maskText(printable(message))
  for (const listener of listeners) listener(area, safe)
}

/** Records an error that the caller goes on without: `catch (error) { noteIgnored('reading the port file', error) }`. */
export function noteIgnored(activity: string, error: unknown): void {
  // One line only: a parser's further lines quote the user's file.
  debug('ignored', `${activity}: ${messageOf(error).split('\n')[0] ?? ''}`)
}

/** The same for a promise, which then gives the fallback: `.catch(ignoring('listing the backups', []))`. */
export function ignoring(activity: string): (error: unknown) => undefined
export function ignoring<T>(activity: string, fallback: T): (error: unknown) => T
export function ignoring<T>(activity: string, fallback?: T): (error: unknown) => T | undefined {
  return (error) => {
    noteIgnored(activity, error)
    return fallback
  }
}

/** Records an error with its stack and those of its causes. */
export function noteFailure(activity: string, error: unknown): void {
  const chain = new Set<unknown>()
  for (let link = error; link !== undefined && !chain.has(link);) {
    chain.add(link)
    link = link instanceof Error ? link.cause : undefined
  }
  const stacks = [...chain].map((link) => (link instanceof Error && link.stack) || messageOf(link))
  debug('error', `${activity}: ${stacks.join('\nCaused by ')}`)
}

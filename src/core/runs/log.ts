import { debug, ignoring } from '../base/debug.js'

/** Notes a decision of the queue in the debug log. */
export function note(message: string): void {
  debug('queue', message)
}

/** A `catch` handler for a failure that is no reason to stop. */
export function noteFailure(attempt: string): (error: unknown) => undefined {
  return ignoring(`could not ${attempt}`)
}

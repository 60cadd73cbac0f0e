import { debuglog } from 'node:util'

import { messageOf } from '../base/errors.js'
import { maskText } from '../base/text/secrets.js'

const write = debuglog('modly:queue')

/** Notes a decision of the queue in the debug log. */
export function note(message: string): void {
  write('%s', maskText(message))
}

/** A `catch` handler for a failure that is no reason to stop. */
export function noteFailure(attempt: string): (error: unknown) => undefined {
  return (error) => void note(`could not ${attempt}: ${messageOf(error)}`)
}

import { printable } from '../core/base/text/format.js'
import { maskText } from '../core/base/text/secrets.js'

/** stdout belongs to the protocol. Clients keep stderr in their logs. */
export function logProblem(message: string): void {
  process.stderr.write(`${maskText(printable(message))}\n`)
}

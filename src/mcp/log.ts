import { printable } from '../core/text/format.js'
import { maskText } from '../core/text/secrets.js'

/** stdout belongs to the protocol. Clients keep stderr in their logs. */
export function logProblem(message: string): void {
  process.stderr.write(`${maskText(printable(message))}\n`)
}

import { errorLine } from '../../core/base/text/format.js'
import { rawCell } from '../raw-text.js'

/** A line for each of Modly's load errors, whether they are keyed by model id or listed. */
export function extensionErrorLines(errors: unknown): string[] {
  if (typeof errors !== 'object' || errors === null) return []
  return Object.entries(errors).map(
    ([id, error]) => `${Array.isArray(errors) ? '' : `${id}: `}${errorLine(String(rawCell(error)))}`,
  )
}

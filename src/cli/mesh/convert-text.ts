import { basename } from 'node:path'

import type { Converted } from '../../core/geometry/finishing.js'
import type { BatchReport } from '../../core/outputs/convert/batch.js'
import { lines } from '../layout.js'
import { renderInSlicer, renderSaved } from './fields.js'

const tally = ({ summary }: BatchReport) => `${summary.done} done, ${summary.failed} failed.`

export function renderConverted(data: Converted | BatchReport): string {
  if (!('results' in data)) return lines(renderSaved(data), renderInSlicer(data))
  return lines(
    ...data.results.map((result) => result.status === 'done' && renderSaved(result)),
    ...data.results.map(
      (result) =>
        result.status === 'failed' &&
        `Failed ${basename(result.input)}: ${result.error.message}\n  ${result.error.hint}`,
    ),
    tally(data),
  )
}

export function summarizeConverted(data: Converted | BatchReport): string {
  return 'results' in data ? tally(data) : renderSaved(data).replaceAll(/\n\s*/g, ' ')
}

import { count, truncate } from '../../core/base/text/format.js'
import type { MakeStatus } from '../../core/jobs/detached/wait.js'
import { labelOf, type MakeReport } from '../../core/jobs/make/result.js'
import { lines } from '../layout.js'
import { tally } from './text.js'

/** The data of a refusal has only the results and their summary. */
type Status = Partial<MakeStatus> & Pick<MakeStatus, 'results' | 'summary'>

export const isStatus = (data: MakeReport | MakeStatus): data is MakeStatus => 'makeId' in data

const totalOf = ({ summary: { done, skipped, failed, planned } }: Status) => done + skipped + failed + planned

const VERBS = { done: 'Saved', skipped: 'Already made:', planned: 'To do:', failed: 'Failed:' }

function describeResult({ status, input, out, error, triangles }: Status['results'][number]): string {
  if (error) return `${VERBS.failed} ${truncate(labelOf(input), 60)}: ${error.message}`
  return `${VERBS[status]} ${out}${typeof triangles === 'number' ? ` (${count(triangles, 'triangle')})` : ''}`
}

export function summarizeStatus(status: Status): string {
  const { state, results, summary, error, progress } = status
  if (state === 'running') return `Still running (${progress?.message ?? 'starting'}). Follow nextAction.`
  if (state === 'cancelled') return `Cancelled, with ${tally(status)}.`
  if (error) return `Failed: ${error.message}`
  if (summary.planned > 0) return `A dry run, so nothing was made: ${tally(status)}.`
  return results[0] && totalOf(status) === 1 ? describeResult(results[0]) : `${tally(status)}.`
}

/** The error of a lone job is the command's own, and is printed as that. */
export function renderStatus(status: Status): string {
  const { makeId = '', state, results, outDir, preview, gallery } = status
  if (state === 'running') {
    return lines(
      `${makeId} is running in the background, with ${tally(status)}.`,
      `Wait with \`modly make-run wait ${makeId}\`, or stop it with \`modly make-run cancel ${makeId}\`.`,
    )
  }
  const isBatch = totalOf(status) > 1
  const unlisted = status.summary.failed - results.filter(({ error }) => error).length
  return lines(
    state === 'cancelled' && `${makeId} was cancelled.`,
    ...results.map(
      (result) =>
        (isBatch || !result.error) && lines(describeResult(result), result.error && `  ${result.error.hint}`),
    ),
    unlisted > 0 && `${count(unlisted, 'more input')} failed.`,
    isBatch && `${tally(status)}${outDir ? `, in ${outDir}` : ''}.`,
    preview && `Preview: ${preview}`,
    gallery && `Gallery: ${gallery}`,
  )
}

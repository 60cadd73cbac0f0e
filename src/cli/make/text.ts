import { count, formatBytes, truncate } from '../../core/base/text/format.js'
import { labelOf, type MakeReport, type MakeResult } from '../../core/jobs/make/result.js'
import { PREVIEW_SUFFIX } from '../../core/jobs/make/sources.js'
import { lines, table } from '../layout.js'
import { renderInSlicer, renderReport } from '../mesh/fields.js'

const MOST_NAMED = 5

function sizeOf({ triangles, bytes }: MakeResult): string {
  return [triangles !== undefined && count(triangles, 'triangle'), bytes !== undefined && formatBytes(bytes)]
    .filter(Boolean)
    .join(', ')
}

/** The error of a lone job is the command's own, and is printed as that. */
function renderOne(result: MakeResult): string {
  const { status, input, out, outs, preview, runIds, reused } = result
  if (status === 'failed') return ''
  if (status === 'planned' && runIds.length > 0) return `Not saved yet: ${out}, from run ${runIds.at(-1)}`
  if (status === 'planned')
    return `To do: ${outs.join(', ')}, from ${labelOf(input)}${reused ? ', with an earlier result' : ''}`
  return lines(
    `${status === 'done' ? 'Saved' : 'Already made:'} ${out} (${sizeOf(result)})`,
    ...outs.slice(1).map((path) => `  with ${path}`),
    ...renderReport(result),
    renderInSlicer(result),
    preview && `Preview: ${preview}`,
    status === 'done' && reused && 'An earlier result was reused. --fresh generates anew.',
    status === 'skipped' && 'Delete the file or pass --fresh to generate it anew.',
  )
}

/** One fault, such as missing weights, often fails every input, and is then told once. */
function renderErrors(results: MakeResult[]): string[] {
  const faults = new Map<string, { text: string; inputs: string[] }>()
  for (const { input, error } of results) {
    if (!error) continue
    const text = `${error.message}\n  ${error.hint}`
    const runId = error.details?.runId
    const key = typeof runId === 'string' ? text.replaceAll(runId, '') : text
    const fault = faults.get(key) ?? { text, inputs: [] }
    fault.inputs.push(labelOf(input))
    faults.set(key, fault)
  }
  return [...faults.values()].map(({ text, inputs }) => {
    const more = inputs.length > MOST_NAMED ? ` and ${inputs.length - MOST_NAMED} more` : ''
    return `\n${inputs.slice(0, MOST_NAMED).join(', ')}${more}: ${text}`
  })
}

function renderMany({ results, summary: { done, skipped, failed } }: MakeReport): string {
  const planned = results.length - done - skipped - failed
  const fileOf = ({ status, out, outs }: MakeResult) =>
    status === 'failed' ? '' : outs.length > 1 ? `${out} and ${outs.length - 1} more` : out
  const statusOf = ({ status, reused }: MakeResult) =>
    reused && status !== 'skipped' ? `${status}, reused` : status
  return lines(
    table(
      ['input', 'status', 'file', 'size'],
      results.map((result) => [
        truncate(labelOf(result.input), 60),
        statusOf(result),
        fileOf(result),
        sizeOf(result),
      ]),
    ),
    ...renderErrors(results),
    `\n${done} done, ${skipped} skipped, ${failed} failed${planned > 0 ? `, ${planned} to do` : ''}.`,
    results.some(({ preview }) => preview) && `Each preview is beside its file, as <name>${PREVIEW_SUFFIX}.`,
  )
}

export function renderMake(report: MakeReport): string {
  const [first, ...others] = report.results
  return lines(
    first && others.length === 0 ? renderOne(first) : renderMany(report),
    report.gallery && `Gallery: ${report.gallery}`,
  )
}

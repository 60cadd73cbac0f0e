import { count, formatBytes, truncate } from '../../core/base/text/format.js'
import { labelOf, type MakeReport, type MakeResult } from '../../core/jobs/make/result.js'
import { PREVIEW_SUFFIX } from '../../core/jobs/make/sources.js'
import { causeKeyOf } from '../../core/steps/batch.js'
import { lines, table } from '../layout.js'
import { renderInSlicer, renderReport } from '../mesh/fields.js'

const MOST_NAMED = 5

export function tally({ summary: { done, skipped, failed, planned } }: Pick<MakeReport, 'summary'>): string {
  return `${done} done, ${skipped} skipped, ${failed} failed${planned > 0 ? `, ${planned} to do` : ''}`
}

function sizeOf({ triangles, bytes }: MakeResult): string {
  return [triangles !== undefined && count(triangles, 'triangle'), bytes !== undefined && formatBytes(bytes)]
    .filter(Boolean)
    .join(', ')
}

const takeOf = ({ take, seed }: MakeResult) =>
  take === null ? '' : `${take}${seed === null ? '' : `, seed ${seed}`}`

function madeBy(result: MakeResult): string | false {
  const { model, take, status, reused } = result
  const how = status === 'done' && reused ? ' It was reused.' : ''
  return (
    model !== null && take !== null && `Take ${takeOf(result)}, by ${model}.${how} --fresh makes another.`
  )
}

const chosenSince = (take: number) => `Take ${take} has been chosen since. --take ${take} gives that one.`

/** The error of a lone job is the command's own, and is printed as that. */
function renderOne(result: MakeResult): string {
  const { status, input, out, outs, preview, runIds, reused, take, chosenTake } = result
  if (status === 'failed') return ''
  if (status === 'planned' && runIds.length > 0) return `Not saved yet: ${out}, from run ${runIds.at(-1)}`
  if (status === 'planned') {
    const how = [
      labelOf(input),
      take !== null && `take ${takeOf(result)}`,
      reused && 'with an earlier result',
    ]
    return `To do: ${outs.join(', ')}, from ${how.filter(Boolean).join(', ')}`
  }
  return lines(
    `${status === 'done' ? 'Saved' : 'Already made:'} ${out} (${sizeOf(result)})`,
    ...outs.slice(1).map((path) => `  with ${path}`),
    ...renderReport(result),
    renderInSlicer(result),
    preview && `Preview: ${preview}`,
    madeBy(result),
    chosenTake !== undefined && chosenSince(chosenTake),
  )
}

/** One fault, such as missing weights, often fails every input, and is then told once. */
function renderErrors(results: MakeResult[]): string[] {
  const faults = new Map<string, { text: string; inputs: string[] }>()
  for (const { input, error } of results) {
    if (!error) continue
    const text = `${error.message}\n  ${error.hint}`
    // The message of a file that is in the way names that file, so only a run's failures are put together.
    const key = error.code === 'RUN_FAILED' && !error.details?.faults ? causeKeyOf(error) : text
    const fault = faults.get(key) ?? { text, inputs: [] }
    fault.inputs.push(labelOf(input))
    faults.set(key, fault)
  }
  return [...faults.values()].map(({ text, inputs }) => {
    const more = inputs.length > MOST_NAMED ? ` and ${inputs.length - MOST_NAMED} more` : ''
    return `\n${inputs.slice(0, MOST_NAMED).join(', ')}${more}: ${text}`
  })
}

function renderMany({ results, summary }: MakeReport): string {
  const fileOf = ({ status, out, outs }: MakeResult) =>
    status === 'failed' ? '' : outs.length > 1 ? `${out} and ${outs.length - 1} more` : out
  const statusOf = ({ status, reused, failedChecks = [] }: MakeResult) =>
    [status, ...(reused && status !== 'skipped' ? ['reused'] : []), ...failedChecks].join(', ')
  const hasTakes = results.some(({ take }) => take !== null)
  const outdated = results.filter(({ chosenTake }) => chosenTake !== undefined)
  const pictures = new Set(results.flatMap(({ takesPicture }) => takesPicture ?? []))
  return lines(
    table(
      ['input', 'status', ...(hasTakes ? ['take'] : []), 'file', 'size'],
      results.map((result) => [
        truncate(labelOf(result.input), 60),
        statusOf(result),
        ...(hasTakes ? [takeOf(result)] : []),
        fileOf(result),
        sizeOf(result),
      ]),
    ),
    ...renderErrors(results),
    `\n${tally({ summary })}.`,
    ...outdated
      .slice(0, MOST_NAMED)
      .map(({ out, chosenTake = 1 }) => `${labelOf(out)}: ${chosenSince(chosenTake)}`),
    outdated.length > MOST_NAMED &&
      `${count(outdated.length - MOST_NAMED, 'more file has', 'more files have')} an earlier take.`,
    results.some(({ preview }) => preview) && `Each preview is beside its file, as <name>${PREVIEW_SUFFIX}.`,
    ...[...pictures].map((path) => `Takes: ${path}`),
    pictures.size > 0 && '--take N chooses one, and generates nothing.',
  )
}

export function renderMake(report: MakeReport): string {
  const [first, ...others] = report.results
  return lines(
    first && others.length === 0 ? renderOne(first) : renderMany(report),
    report.gallery && `Gallery: ${report.gallery}`,
  )
}

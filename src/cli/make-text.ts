import { basename } from 'node:path'

import type { MakeReport, MakeResult } from '../core/pipelines/make/result.js'
import { PREVIEW_SUFFIX } from '../core/pipelines/make/sources.js'
import { count, formatBytes } from '../core/base/text/format.js'
import { lines, table } from './layout.js'

function sizeOf({ triangles, bytes }: MakeResult): string {
  return [triangles !== undefined && count(triangles, 'triangle'), bytes !== undefined && formatBytes(bytes)]
    .filter(Boolean)
    .join(', ')
}

/** The error of a lone picture is the command's own, and is printed as that. */
function renderOne(result: MakeResult): string {
  const { status, image, out, preview, runIds } = result
  if (status === 'failed') return ''
  if (status === 'planned' && runIds.length > 0) return `Not saved yet: ${out}, from run ${runIds.at(-1)}`
  if (status === 'planned') return `To do: ${out}, from ${basename(image)}`
  return lines(
    `${status === 'done' ? 'Saved' : 'Already made:'} ${out} (${sizeOf(result)})`,
    preview && `Preview: ${preview}`,
    status === 'skipped' && 'Delete the file to generate it anew.',
  )
}

export function renderMake({ results, summary }: MakeReport): string {
  const [first] = results
  if (first && results.length === 1) return renderOne(first)
  const { done, skipped, failed } = summary
  const planned = results.length - done - skipped - failed
  return lines(
    table(
      ['picture', 'status', 'file', 'size'],
      results.map((result) => [basename(result.image), result.status, result.out, sizeOf(result)]),
    ),
    ...results.map(({ image, error }) => error && `\n${basename(image)}: ${error.message}\n  ${error.hint}`),
    `\n${done} done, ${skipped} skipped, ${failed} failed${planned > 0 ? `, ${planned} to do` : ''}.`,
    results.some(({ preview }) => preview) && `Each preview is beside its file, as <name>${PREVIEW_SUFFIX}.`,
  )
}

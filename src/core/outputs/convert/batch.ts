import { availableParallelism, totalmem } from 'node:os'
import { basename, dirname } from 'node:path'

import type { Context, Warning } from '../../base/context.js'
import { ignoring } from '../../base/debug.js'
import { invalid, ModlyError, toModlyError } from '../../base/errors.js'
import { sweepPartialFiles } from '../../base/system/atomic-write.js'
import { resolveLinks } from '../../base/system/files.js'
import { pathKey } from '../../base/system/paths.js'
import { count } from '../../base/text/format.js'
import type { Converted, Finishing } from '../../geometry/finishing.js'
import { withMeshFile } from '../../modly/meshes/locate.js'
import { Converter } from './converter.js'
import type { PlannedFile } from './plan.js'

/** What one conversion may need, with --printable on a large mesh. */
const BYTES_PER_CONVERTER = 1.5 * 2 ** 30

export type BatchResult = { input: string; out: string } & (
  ({ status: 'done'; warnings?: Warning[] } & Converted) | { status: 'failed'; error: ModlyError }
)

export interface BatchReport {
  results: BatchResult[]
  summary: { done: number; failed: number }
}

type Changes = Finishing & { replace: boolean }

const realKey = async (path: string) =>
  pathKey(await resolveLinks(path).catch(ignoring(`resolving ${path}`, path)))

function outputIsInput(out: string): ModlyError {
  return invalid(`${out} is one of the inputs, so it is not replaced.`, {
    field: 'outDir',
    reason: 'output_is_input',
    path: out,
    hint: 'Name another folder with --out-dir.',
  })
}

async function convertAll(context: Context, files: readonly PlannedFile[], changes: Changes) {
  const inputs = new Set(await Promise.all(files.map(({ input }) => realKey(input))))
  async function convertOne(converter: Converter, { input, out, format }: PlannedFile): Promise<BatchResult> {
    try {
      if (inputs.has(await realKey(out))) throw outputIsInput(out)
      const { warnings, ...converted } = await withMeshFile(context, input, (file) =>
        converter.convert({ ...changes, file, out, format }),
      )
      for (const { code, message } of warnings)
        context.warn({ code, message: `${basename(out)}: ${message}` })
      return { input, status: 'done', ...converted, ...(warnings.length > 0 && { warnings }) }
    } catch (error) {
      return { input, status: 'failed', out, error: toModlyError(error) }
    }
  }

  const results: BatchResult[] = []
  const waiting = files.entries()
  let finished = 0
  async function work(): Promise<void> {
    const converter = new Converter(context)
    // The iterator is shared, so each converter takes the next file that no other has.
    for (const [place, file] of waiting) {
      if (context.signal.aborted) break
      results[place] = await convertOne(converter, file)
      finished++
      context.progress({
        message: `${finished} of ${files.length} files`,
        percent: (finished / files.length) * 100,
      })
    }
    await converter.stop()
  }
  const room = Math.max(Math.floor(totalmem() / BYTES_PER_CONVERTER), 1)
  await Promise.all(Array.from({ length: Math.min(files.length, availableParallelism(), room) }, work))
  return results
}

/** Converts the files on all cores. One that fails stops no other, and the error at the end has every result. */
export async function convertBatch(
  context: Context,
  files: readonly PlannedFile[],
  changes: Changes,
): Promise<BatchReport> {
  const results = await convertAll(context, files, changes)
  for (const folder of new Set(files.map(({ out }) => dirname(out))))
    await sweepPartialFiles(folder).catch(ignoring(`sweeping ${folder}`))
  context.signal.throwIfAborted()

  const errors = results.flatMap((result) => (result.status === 'failed' ? result.error : []))
  const report = { results, summary: { done: results.length - errors.length, failed: errors.length } }
  if (errors.length === 0) return report
  throw new ModlyError('CONVERSION_FAILED', `${errors.length} of ${count(results.length, 'file')} failed.`, {
    data: report,
  })
}

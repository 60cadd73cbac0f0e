import { basename, dirname } from 'node:path'

import pLimit from 'p-limit'

import type { Context, Warning } from '../../base/context.js'
import { ignoring } from '../../base/debug.js'
import { invalid, ModlyError, toModlyError } from '../../base/errors.js'
import { sweepPartialFiles } from '../../base/system/atomic-write.js'
import { resolveLinks } from '../../base/system/files.js'
import { pathKey } from '../../base/system/paths.js'
import { count } from '../../base/text/format.js'
import type { Converted, Finishing } from '../../geometry/finishing.js'
import { withMeshFile } from '../../modly/meshes/locate.js'
import { Finishers } from '../finishers.js'
import type { PlannedFile } from './plan.js'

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
  const finishers = new Finishers()
  finishers.expect(files.length)
  let finished = 0
  async function convertOne({ input, out, format }: PlannedFile): Promise<BatchResult> {
    const warnings: Warning[] = []
    const warn = (warning: Warning) => {
      warnings.push(warning)
      context.warn({ code: warning.code, message: `${basename(out)}: ${warning.message}` })
    }
    try {
      context.signal.throwIfAborted()
      if (inputs.has(await realKey(out))) throw outputIsInput(out)
      const converted = await withMeshFile(context, input, (file) =>
        finishers.run({ ...context, warn }, 'convert', { ...changes, file, out, format }),
      )
      return { input, status: 'done', ...converted, ...(warnings.length > 0 && { warnings }) }
    } catch (error) {
      return { input, status: 'failed', out, error: toModlyError(error) }
    } finally {
      const percent = (++finished / files.length) * 100
      if (!context.signal.aborted)
        context.progress({ message: `${finished} of ${files.length} files`, percent })
    }
  }
  return pLimit(finishers.size)
    .map(files, convertOne)
    .finally(() => finishers.stop())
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

import { stat } from 'node:fs/promises'
import { basename, sep } from 'node:path'

import * as z from 'zod'

import type { Context } from '../../base/context.js'
import { isError } from '../../base/errors.js'
import { isFile } from '../../base/system/files.js'
import { count, errorLine, formatBytes } from '../../base/text/format.js'
import { countTriangles } from '../../geometry/mesh.js'
import { readMesh } from '../../geometry/read.js'
import { diagnoseText } from '../../modly/diagnosis.js'
import { isKnownKind, type Kind, kindOfFileName, nounOf } from '../../nodes/kinds.js'
import { readValue } from '../../nodes/values.js'
import type { TestCase } from './test-case.js'

export const testCheckShape = z.object({
  id: z.enum(['audit', 'loads', 'runs', 'returns', 'output', 'progress', 'cancel']),
  /** Absent for the audit, which covers all nodes. */
  node: z.string().optional(),
  status: z.enum(['pass', 'fail', 'skip']),
  message: z.string(),
  fix: z.string().optional(),
  traceback: z.string().optional(),
})

export type TestCheck = z.infer<typeof testCheckShape>
type CheckId = TestCheck['id']

export const pass = (id: CheckId, message: string): TestCheck => ({ id, status: 'pass', message })
export const fail = (id: CheckId, message: string, fix: string): TestCheck => ({
  id,
  status: 'fail',
  message,
  fix,
})

/** Their fixes are to run this test, or to read Modly's log. */
const NO_HELP_HERE = ['extension-code-bug', 'worker-died']

/** A crash, with the line of the extension's own code and any known cause. */
export async function crashed(
  { settings }: Context,
  { manifest, folder }: TestCase,
  id: CheckId,
  traceback: string,
): Promise<TestCheck> {
  const { causes, failure } = await diagnoseText(settings, traceback, {
    extensionId: manifest.id,
    folder,
    isOwnFolder: true,
  })
  const error = failure ? [failure.type, failure.message].filter(Boolean).join(': ') : errorLine(traceback)
  const place = failure?.place ? ` at ${failure.place.replace(folder + sep, '')}` : ''
  const fix =
    causes.find((cause) => !NO_HELP_HERE.includes(cause.id))?.fix ?? 'Mend what the traceback shows.'
  return { ...fail(id, `It failed${place}: ${error}`, fix), traceback }
}

export function checkProgress(percents: unknown[], how: string): TestCheck {
  const fix = `Call ${how} as the work goes on, with a number from 0 to 100.`
  if (percents.length === 0) return fail('progress', 'It reported no progress.', fix)
  const odd = percents.findIndex((percent) => typeof percent !== 'number' || percent < 0 || percent > 100)
  if (odd >= 0)
    return fail('progress', `It reported ${JSON.stringify(percents[odd] ?? null)} as its progress.`, fix)
  if (percents.length > 1 && percents.every((percent) => Number(percent) <= 1))
    return fail('progress', 'Its progress never went past 1%.', fix)
  return pass('progress', `It reported progress ${count(percents.length, 'time')}.`)
}

async function describeContent(context: Context, path: string, kind: Kind): Promise<string> {
  if (kind !== 'mesh') {
    await readValue(path, kind, 'output')
    return formatBytes((await stat(path)).size)
  }
  try {
    return count(countTriangles(await readMesh(path, context)), 'triangle')
  } catch (error) {
    // Manifests declare these as meshes too.
    const reason = isError(error, 'VALIDATION_ERROR') && error.details?.reason
    if (reason === 'gaussian_splat' || reason === 'point_cloud') return `a ${reason.replace('_', ' ')}`
    throw error
  }
}

/** Reads a result as the kind that its node declares. */
export async function checkOutput(context: Context, path: string, kind: Kind): Promise<TestCheck> {
  const name = basename(path)
  if (!(await isFile(path)))
    return fail('output', `There is no file at ${path}.`, 'Save the file before you return its path.')
  const named = kindOfFileName(path)
  if (isKnownKind(kind) && named && named !== kind) {
    const message = `${name} is ${nounOf(named)}, and the manifest declares ${nounOf(kind)}.`
    return fail('output', message, `Save ${nounOf(kind)}, or set the node's "output" to "${named}".`)
  }
  try {
    const content = await describeContent(context, path, isKnownKind(kind) ? kind : 'file')
    return pass('output', `It gave ${nounOf(kind)}, ${name} (${content}).`)
  } catch (error) {
    if (!isError(error, 'VALIDATION_ERROR')) throw error
    return fail('output', error.message, 'Check the code that saves it. With --out-dir the file is kept.')
  }
}

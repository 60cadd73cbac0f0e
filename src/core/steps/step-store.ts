import { rm } from 'node:fs/promises'
import { join } from 'node:path'

import * as z from 'zod'

import type { Context } from '../base/context.js'
import { isError } from '../base/errors.js'
import { listFolder } from '../base/system/files.js'
import { withLock } from '../base/system/lock.js'
import { readRecordOrWarn, type RecordFormat, writeRecord } from '../base/system/records.js'
import { fingerprint, sha256 } from '../base/text/digest.js'
import type { Step } from '../nodes/node.js'
import { paramsByContent } from '../nodes/params/settle.js'
import type { RunRecord } from '../runs/record.js'
import { findRecord, keyPath, POINTER_FORMAT } from '../runs/store.js'

// One small file for each step's key names the latest run of that step. Another, under `keyForFiles`, names the run
// that some input files last had, since two copies of one picture share a key and still have a shape each.

const latestRun = z.object({
  runId: z.string(),
  /** The fingerprint of each request that has had this run, with the id of the asker if it reused the run. */
  takers: z.record(z.string(), z.string().nullable()).optional(),
})
type Takers = NonNullable<z.infer<typeof latestRun>['takers']>
const STEP_FORMAT: RecordFormat<z.infer<typeof latestRun>> = {
  name: 'record of a step',
  version: 1,
  schema: latestRun,
}

const stepsFolder = ({ settings }: Context) => join(settings.stateDir, 'steps')
const stepPath = (context: Context, key: string) => join(stepsFolder(context), `${key}.json`)

/** The same for the same node, version, params and input content, wherever the files are. */
export function keyOf({ node, params, inputs }: Step): string {
  return fingerprint({
    node: node.id,
    version: node.version,
    params: paramsByContent(params.sent, params),
    inputs: inputs.map(({ value, view, slot }) => [value.id, view, node.takes.length > 1 ? slot : undefined]),
  })
}

export const keyForFiles = (key: string, files: readonly string[]) => fingerprint({ key, files })

export function withStepLock<T>(context: Context, key: string, work: () => Promise<T>): Promise<T> {
  return withLock(join(context.settings.stateDir, 'locks', `step-${key.slice(0, 2)}`), work, context.signal)
}

/** A damaged record counts as none, since the step can simply run again. */
async function readableRun(context: Context, runId: string | undefined): Promise<RunRecord | undefined> {
  try {
    return runId === undefined ? undefined : await findRecord(context, runId)
  } catch (error) {
    if (!isError(error, 'RECORD_UNREADABLE')) throw error
    context.warn({ code: error.code, message: `${error.message} It was skipped.` })
    return undefined
  }
}

export async function findLatestRun(
  context: Context,
  key: string,
): Promise<{ run: RunRecord; takers: Takers } | undefined> {
  const { runId, takers = {} } =
    (await readRecordOrWarn(stepPath(context, key), STEP_FORMAT, context.warn)) ?? {}
  const run = await readableRun(context, runId)
  return run && { run, takers }
}

export async function findRunUnderKey(
  context: Context,
  idempotencyKey: string,
): Promise<RunRecord | undefined> {
  const path = keyPath(context, sha256(idempotencyKey))
  return readableRun(context, (await readRecordOrWarn(path, POINTER_FORMAT, context.warn))?.id)
}

export function noteLatestRun(context: Context, key: string, runId: string, takers?: Takers): Promise<void> {
  return writeRecord(stepPath(context, key), STEP_FORMAT, { runId, takers })
}

/** Keeps a result that proved unusable from being reused. */
export function forgetStep(context: Context, key: string): Promise<void> {
  return rm(stepPath(context, key), { force: true })
}

/** Removes the entries whose runs have no record any more. */
export async function pruneSteps(context: Context): Promise<void> {
  for (const name of await listFolder(stepsFolder(context))) {
    const key = /^([0-9a-f]{64})\.json$/.exec(name)?.[1]
    if (!key) continue
    await withStepLock(context, key, async () => {
      if (!(await findLatestRun(context, key))) await forgetStep(context, key)
    })
  }
}

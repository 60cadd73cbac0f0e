import { posix } from 'node:path'

import type { Context } from '../base/context.js'
import { isObject, type JsonObject } from '../base/text/json.js'
import { workspaceUrl } from '../modly/workspace-path.js'
import { originOf } from './origin.js'
import { reviveWorker } from './queue-worker.js'
import { queuedIds, queueOf } from './queue.js'
import { hasEnded, type RunRecord, type Standing } from './record.js'
import { atEngineOf, goesByBridge } from './remote.js'
import { readReport, type Run, type RunRef } from './run.js'
import { readableRecord } from './store.js'

// Callers see a generation in Modly's words and a process run in the bridge's, whichever engine did it.

type Words = Partial<Record<Standing['state'], string>>

const MODLY_WORDS: Words = { queued: 'pending', starting: 'pending', failed: 'error' }
const BRIDGE_WORDS: Words = { starting: 'queued', done: 'succeeded', cancelled: 'canceled' }

const dialectOf = (run: Pick<RunRef, 'kind'>) =>
  goesByBridge(run)
    ? { words: BRIDGE_WORDS, fieldsOf: processFields }
    : { words: MODLY_WORDS, fieldsOf: generationFields }

/** Whether the engine's last report tells how the run stands, which it does not if we ended the run ourselves. */
const isAsReported = ({ state, report }: Standing) => !!report?.status && readReport(report).state === state

export function statusOf(run: Standing & Pick<RunRef, 'kind'>): string {
  if (isAsReported(run)) return String(run.report?.status)
  return dialectOf(run).words[run.state] ?? run.state
}

function generationFields(standing: Standing, record: RunRecord | undefined): JsonObject {
  const { state, progress = 0, step = null, output, error, report: { job_id, ...report } = {} } = standing
  const path = state === 'done' ? output : undefined
  // The answer to a create has only an id and a status.
  const isJustSent = state === 'running' && standing.progress === undefined
  const fields: JsonObject = {
    ...(record &&
      !isJustSent && { progress, step, output_url: path ? workspaceUrl(path) : null, error: null }),
    // Modly's job routes give no scene candidate.
    ...(path && { scene_candidate: { workspace_path: path } }),
    ...report,
    ...(error && !isAsReported(standing) && { error: error.message }),
  }
  const { seed } = isObject(record?.inputs.sentParams) ? record.inputs.sentParams : {}
  return {
    ...fields,
    ...(typeof fields.output_url === 'string' && { outputUrl: fields.output_url }),
    ...(isObject(fields.scene_candidate) && { sceneCandidate: fields.scene_candidate }),
    ...(seed !== undefined && { seed }),
  }
}

function describeOutput(path: string): JsonObject {
  const format = posix.extname(path).slice(1).toLowerCase()
  const named = { workspace_path: path, output_url: workspaceUrl(path), display_name: posix.basename(path) }
  return { ...named, ...(format && { format }) }
}

function processFields(standing: Standing, record: RunRecord | undefined): JsonObject {
  const { progress = null, step = null, output, error, report } = standing
  const fields: JsonObject = {
    ...(record && {
      process_id: record.inputs.processId,
      progress,
      step,
      output: output === undefined ? null : describeOutput(output),
      error: null,
      created_at: record.createdAt,
      updated_at: record.updatedAt,
      started_at: record.startedAt ?? null,
      cancelable: true,
    }),
    ...report,
    ...(record && { finished_at: report?.finished_at ?? record.finishedAt ?? null }),
    ...(record && hasEnded(standing) && { cancelable: false }),
    ...(error &&
      !isAsReported(standing) && {
        error: { code: 'PROCESS_EXECUTION_FAILED', message: error.message, retryable: false },
      }),
  }
  const result = isObject(fields.output) ? fields.output : {}
  const workspacePath = result.workspace_path ?? fields.workspace_path ?? record?.inputs.workspacePath
  const outputUrl = result.output_url ?? fields.output_url
  return {
    ...fields,
    processId: fields.process_id,
    ...(typeof workspacePath === 'string' && { workspacePath }),
    ...(typeof outputUrl === 'string' && { outputUrl }),
    engine: record?.engine ?? 'bridge',
  }
}

async function diagnosisOf(
  context: Context,
  { state, error }: Standing,
  record: RunRecord | undefined,
): Promise<Run['diagnosis']> {
  if (state !== 'failed' || !error || record?.kind === 'make') return undefined
  const { diagnoseText } = await import('../modly/diagnosis.js')
  return (await diagnoseText(context.settings, error.message, await originOf(context, record))).causes[0]
}

/** Whoever looks at a waiting run also sees to it that the queue is moving. */
async function placeInQueue(context: Context, record: RunRecord | undefined) {
  if (record?.state !== 'queued') return undefined
  const there = atEngineOf(context, record)
  const queue = queueOf(there, record)
  await reviveWorker(there, queue)
  const ids = await queuedIds(queue)
  const ahead = ids.slice(0, Math.max(0, ids.indexOf(record.id)))
  let waitingAhead = ahead.length
  let front: RunRecord | undefined
  for (const id of ahead) {
    const other = await readableRecord(context, id)
    if (other && !hasEnded(other)) front ??= other
    if (other?.state === 'queued') break
    waitingAhead--
  }
  return { queuePosition: waitingAhead + 1, ...(front && { queuedBehind: front.runId }) }
}

/** A run as callers see it, under the id that they used. */
export async function presentRun(
  context: Context,
  { kind, runId }: RunRef,
  standing: Standing,
  record?: RunRecord,
): Promise<Run> {
  const { text, error, warnings } = standing
  const diagnosis = await diagnosisOf(context, standing, record)
  const named = { run_id: runId, runId, status: statusOf({ ...standing, kind }) }
  return {
    ...named,
    ...dialectOf({ kind }).fieldsOf(standing, record),
    ...named,
    ...(text !== undefined && { text }),
    ...(error?.hint && { hint: error.hint, ...(error.calls && { calls: error.calls }) }),
    ...(warnings?.length && { warnings }),
    ...(record?.remoteId && record.remoteId !== runId && { modlyRunId: record.remoteId }),
    ...(await placeInQueue(context, record)),
    ...(diagnosis && { diagnosis }),
  }
}

export function presentRecord(context: Context, record: RunRecord, ref: RunRef = record): Promise<Run> {
  return presentRun(context, ref, record, record)
}

/** A generation in the shape of Modly's job routes. */
export function asJob({ run_id, runId, outputUrl, sceneCandidate, scene_candidate, ...job }: Run) {
  return { job_id: runId, ...job }
}

export type Job = ReturnType<typeof asJob>

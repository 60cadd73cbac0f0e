import type { Context } from '../base/context.js'
import { isObject, type JsonObject } from '../base/text/json.js'
import { originOf } from './origin.js'
import { reviveWorker } from './queue-worker.js'
import { queuedIds, queueOf } from './queue.js'
import type { RunRecord } from './record.js'
import { atEngineOf } from './remote.js'
import {
  BLANK_GENERATION,
  errorTextOf,
  isTerminal,
  outputPathOf,
  type Run,
  type RunRef,
  stateOf,
} from './run.js'
import { readableRecord } from './store.js'

function generationFields(snapshot: JsonObject, record: RunRecord | undefined): JsonObject {
  const path = stateOf(snapshot) === 'succeeded' ? outputPathOf(snapshot) : undefined
  // Modly's job routes give no scene candidate.
  const candidate =
    'scene_candidate' in snapshot ? snapshot.scene_candidate : path && { workspace_path: path }
  const isOurAccount = record && (!record.remoteId || isTerminal(snapshot))
  return {
    ...(isOurAccount && BLANK_GENERATION),
    ...snapshot,
    ...(typeof snapshot.output_url === 'string' && { outputUrl: snapshot.output_url }),
    ...(isObject(candidate) && { scene_candidate: candidate, sceneCandidate: candidate }),
  }
}

/** The bridge's shape, whichever engine ran the process. */
function processFields(snapshot: JsonObject, record: RunRecord | undefined): JsonObject {
  const output = isObject(snapshot.output) ? snapshot.output : {}
  const workspacePath = output.workspace_path ?? snapshot.workspace_path ?? record?.inputs.workspacePath
  const outputUrl = output.output_url ?? snapshot.output_url
  return {
    ...(record && {
      process_id: record.inputs.processId,
      progress: null,
      step: null,
      output: null,
      error: null,
      created_at: record.createdAt,
      updated_at: record.updatedAt,
      started_at: record.startedAt ?? null,
      cancelable: true,
    }),
    ...snapshot,
    ...(record && { finished_at: snapshot.finished_at ?? record.finishedAt ?? null }),
    ...(record && isTerminal(snapshot) && { cancelable: false }),
    processId: snapshot.process_id ?? record?.inputs.processId,
    ...(typeof workspacePath === 'string' && { workspacePath }),
    ...(typeof outputUrl === 'string' && { outputUrl }),
    engine: record?.engine ?? 'bridge',
  }
}

async function diagnosisOf(
  context: Context,
  snapshot: JsonObject,
  record: RunRecord | undefined,
): Promise<Run['diagnosis']> {
  const text = errorTextOf(snapshot)
  if (!text || stateOf(snapshot) !== 'failed' || snapshot.status === 'interrupted') return undefined
  const { diagnoseText } = await import('../modly/diagnosis.js')
  return (await diagnoseText(context.settings, text, await originOf(context, record))).causes[0]
}

/** Whoever looks at a waiting run also sees to it that the queue is moving. */
async function placeInQueue(context: Context, record: RunRecord | undefined) {
  if (record?.phase !== 'queued') return undefined
  const there = atEngineOf(context, record)
  const queue = queueOf(there, record)
  await reviveWorker(there, queue)
  const ids = await queuedIds(queue)
  const ahead = ids.slice(0, Math.max(0, ids.indexOf(record.id)))
  let waitingAhead = ahead.length
  let front: RunRecord | undefined
  for (const id of ahead) {
    const other = await readableRecord(context, id)
    if (other?.phase !== 'finished') front ??= other
    if (other?.phase === 'queued') break
    waitingAhead--
  }
  return { queuePosition: waitingAhead + 1, ...(front && { queuedBehind: front.runId }) }
}

/** A run as callers see it, under the id that they used. */
export async function presentRun(
  context: Context,
  { kind, runId }: RunRef,
  { snapshot, record }: { snapshot: JsonObject; record?: RunRecord | undefined },
): Promise<Run> {
  const { job_id, ...raw } = snapshot
  const place = await placeInQueue(context, record)
  const diagnosis = await diagnosisOf(context, snapshot, record)
  const ids = { run_id: runId, runId }
  return {
    ...ids,
    status: String(snapshot.status),
    ...(kind === 'processRun' ? processFields : generationFields)(raw, record),
    ...ids,
    ...(record?.remoteId && record.remoteId !== runId && { modlyRunId: record.remoteId }),
    ...place,
    ...(diagnosis && { diagnosis }),
  }
}

export function presentRecord(context: Context, record: RunRecord, ref: RunRef = record): Promise<Run> {
  return presentRun(context, ref, { snapshot: record.snapshot, record })
}

/** A generation in the shape of Modly's job routes. */
export function asJob({ run_id, runId, outputUrl, sceneCandidate, scene_candidate, ...job }: Run) {
  return { job_id: runId, ...job }
}

export type Job = ReturnType<typeof asJob>

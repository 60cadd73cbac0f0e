import type { Warning } from '../base/context.js'
import type { Call } from '../base/hint.js'
import { isObject, type JsonObject } from '../base/text/json.js'
import type { RunRecord, Standing } from './record.js'

/** For each kind of run: the topic of its commands, what messages call it, and the field that takes its id. */
export const RUN_KINDS = {
  workflowRun: { topic: 'workflow-run', noun: 'generation', idField: 'runId' },
  job: { topic: 'job', noun: 'generation', idField: 'jobId' },
  processRun: { topic: 'process-run', noun: 'process run', idField: 'runId' },
  make: { topic: 'make-run', noun: 'make', idField: 'makeId' },
} as const satisfies Record<RunRecord['kind'], object>

export type RunKind = 'workflowRun' | 'processRun'

/** A job is a workflow run that was begun, or is read, through Modly's other routes. */
export interface RunRef {
  kind: RunRecord['kind']
  runId: string
}

export const OPERATION_STATES = ['pending', 'in_progress', 'succeeded', 'failed', 'cancelled'] as const

export type OperationState = (typeof OPERATION_STATES)[number]

/** A run as callers see it: every field that its engine reports, and ours. */
export interface Run extends JsonObject {
  run_id: string
  runId: string
  status: string
  /** 1 is next. Only a run in our queue has it. */
  queuePosition?: number
  /** The run at the front of that queue. */
  queuedBehind?: string
  outputUrl?: string
  sceneCandidate?: JsonObject
  /** What the run's worker had to say, such as that it missed a triangle budget. */
  warnings?: Warning[]
  /** What to do about its error, with the calls that this names. */
  hint?: string
  calls?: Call[]
  diagnosis?: { id: string; explanation: string; fix: string; calls?: Call[] | undefined }
}

/** Modly and the bridge each have their own words. */
export const STATE_OF_STATUS = new Map<string, OperationState>([
  ['pending', 'pending'],
  ['queued', 'pending'],
  ['accepted', 'pending'],
  ['running', 'in_progress'],
  ['cancel_requested', 'in_progress'],
  ['done', 'succeeded'],
  ['succeeded', 'succeeded'],
  ['error', 'failed'],
  ['failed', 'failed'],
  ['interrupted', 'failed'],
  ['cancelled', 'cancelled'],
  ['canceled', 'cancelled'],
])

export function stateOf({ status }: { status?: unknown }): OperationState {
  return STATE_OF_STATUS.get(String(status).toLowerCase()) ?? 'in_progress'
}

export function isTerminal(run: { status?: unknown }): boolean {
  return !['pending', 'in_progress'].includes(stateOf(run))
}

/** A run's error, which is text from Modly and an object from a process. */
export function errorTextOf({ error }: JsonObject): string | undefined {
  const text = isObject(error) ? error.message : error
  return typeof text === 'string' && text.trim() ? text : undefined
}

/** Where a finished run's result is, as a workspace path. */
export function outputPathOf({ scene_candidate, output, output_url }: JsonObject): string | undefined {
  const named = [scene_candidate, output].find(isObject)?.workspace_path
  if (typeof named === 'string') return named
  return typeof output_url === 'string' ? output_url.replace(/^\/workspace\//, '') : undefined
}

function ownStateOf(report: JsonObject): Standing['state'] {
  const state = stateOf(report)
  if (state === 'pending' || state === 'in_progress') return 'running'
  if (state === 'succeeded') return 'done'
  return report.status === 'interrupted' ? 'interrupted' : state
}

/** What an engine says of a run that it has, in our own words. */
export function readReport(report: JsonObject): Standing {
  const { progress, step, text } = report
  const message = errorTextOf(report)
  return {
    state: ownStateOf(report),
    progress: typeof progress === 'number' ? progress : undefined,
    step: typeof step === 'string' ? step : undefined,
    output: outputPathOf(report),
    text: typeof text === 'string' ? text : undefined,
    error: message === undefined ? undefined : { message },
    report,
  }
}

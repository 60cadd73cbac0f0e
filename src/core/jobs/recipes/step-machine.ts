import type { Context } from '../../base/context.js'
import { invalid, toModlyError } from '../../base/errors.js'
import type { JsonObject } from '../../base/text/json.js'
import { observeRun } from '../../runs/observe.js'
import { isTerminal, outputPathOf, type Run, type RunKind, stateOf } from '../../runs/run.js'

// A recipe never waits and keeps no state, so it cannot use the scheduler. It starts one step of its chain at each
// call, and hands the chain's state to its caller.

export const STEP_STATUSES = ['pending', 'running', 'succeeded', 'failed', 'cancelled'] as const

export interface StepOutputs {
  meshPath?: string | undefined
  exportUrl?: string | undefined
  sceneCandidate?: JsonObject | undefined
}

export interface StepState {
  id: string
  status: (typeof STEP_STATUSES)[number]
  run?: { kind: RunKind; runId: string; status?: string | undefined } | undefined
  outputs?: StepOutputs | undefined
  /** A run's own error, unchanged, or the ModlyError that kept the step from starting. */
  error?: unknown
}

export interface Step {
  id: string
  kind: RunKind
  /** Starts the step's one run. Every step but the first has a `previous`, which has succeeded. */
  start: (context: Context, previous: StepState | undefined) => Promise<Run>
}

/** The mesh that a later step works on. */
export function meshFrom(previous: StepState | undefined): string {
  if (previous?.outputs?.meshPath) return previous.outputs.meshPath
  throw invalid(`The step ${previous?.id ?? 'before'} gave no mesh to go on with.`, {
    field: 'meshPath',
    reason: 'missing_required_output',
    hint: 'Use a model that turns a picture into a mesh. When resuming, pass the steps on unchanged.',
  })
}

function stateFrom({ id, kind }: Step, run: Run): StepState {
  const reference = { id, run: { kind, runId: run.runId, status: run.status } }
  if (!isTerminal(run)) return { ...reference, status: 'running' }
  if (stateOf(run) === 'cancelled') return { ...reference, status: 'cancelled' }
  if (stateOf(run) === 'failed') return { ...reference, status: 'failed', error: run.error ?? undefined }
  const outputs = {
    meshPath: outputPathOf(run),
    exportUrl: run.outputUrl,
    sceneCandidate: run.sceneCandidate,
  }
  return { ...reference, status: 'succeeded', outputs }
}

async function start(context: Context, step: Step, previous: StepState | undefined): Promise<StepState> {
  try {
    return stateFrom(step, await step.start(context, previous))
  } catch (error) {
    const failure = toModlyError(error)
    if (failure.kind === 'INTERRUPTED') throw failure
    return { id: step.id, status: 'failed', error: failure }
  }
}

/**
 * Looks once at the running step, then starts the next pending one if all before it have succeeded.
 * So it starts at most one run, and never changes a step that has ended. A step with no state is pending.
 */
export async function advance(
  context: Context,
  steps: readonly Step[],
  states: readonly StepState[],
): Promise<StepState[]> {
  const next: StepState[] = []
  for (const step of steps) {
    const state = states.find(({ id }) => id === step.id) ?? { id: step.id, status: 'pending' }
    const runId = state.status === 'running' ? state.run?.runId : undefined
    next.push(runId ? stateFrom(step, await observeRun(context, { kind: step.kind, runId })) : state)
  }

  const index = next.findIndex(({ status }) => status === 'pending')
  const step = steps[index]
  const isClear = next.every(({ status }) => status === 'pending' || status === 'succeeded')
  if (step && isClear) next[index] = await start(context, step, next[index - 1])
  return next
}

export function overallStatus(states: readonly StepState[]) {
  const ended = states.find(({ status }) => status === 'failed' || status === 'cancelled')
  const succeeded = states.filter(({ status }) => status === 'succeeded').length
  if (!ended) return succeeded === states.length ? 'succeeded' : 'running'
  return succeeded > 0 ? 'partial_failed' : ended.status
}

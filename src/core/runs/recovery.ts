import { isTerminal, type OperationState, type Run, type RunKind, type RunRef, stateOf } from './run.js'

export const SUGGESTED_POLL_MS = 1000

export interface NextAction {
  kind: 'poll_status' | 'observe_terminal'
  tool: string
  input: { runId: string } | { jobId: string } | { makeId: string }
}

/** All that a caller needs to pick a run up again. */
export interface Recovery {
  terminal: boolean
  operation: { kind: RunKind; runId: string }
  operationState: OperationState
  nextAction: NextAction
  suggestedPollIntervalMs?: number
}

export function nextAction({ kind, runId }: RunRef, terminal = false): NextAction {
  return {
    kind: terminal ? 'observe_terminal' : 'poll_status',
    tool: `modly.${kind}.status`,
    input: kind === 'job' ? { jobId: runId } : { runId },
  }
}

/** After a wait that ran out, the next thing is another. A job has no wait tool. */
export function nextActionAfterWait(ref: RunRef): Partial<NextAction> {
  if (ref.kind === 'make') return { tool: 'modly.make.wait', input: { makeId: ref.runId } }
  return { ...nextAction(ref), ...(ref.kind !== 'job' && { tool: `modly.${ref.kind}.wait` }) }
}

export function withRecovery(kind: RunKind, run: Run): { run: Run; meta: Recovery } {
  const terminal = isTerminal(run)
  const operation = { kind, runId: run.runId }
  return {
    run,
    meta: {
      terminal,
      operation,
      operationState: stateOf(run),
      nextAction: nextAction(operation, terminal),
      ...(!terminal && { suggestedPollIntervalMs: SUGGESTED_POLL_MS }),
    },
  }
}

export const TOPICS = {
  workflowRun: 'workflow-run',
  processRun: 'process-run',
  job: 'job',
  make: 'make-run',
} as const

/** The command that does `verb` to a run, for a hint. */
export function commandFor(verb: 'status' | 'wait' | 'cancel', { kind, runId }: RunRef): string {
  return `modly ${TOPICS[kind]} ${verb} ${runId}`
}

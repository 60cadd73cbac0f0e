import type { Call } from '../base/hint.js'
import {
  isTerminal,
  type OperationState,
  type Run,
  RUN_KINDS,
  type RunKind,
  type RunRef,
  stateOf,
} from './run.js'

export const SUGGESTED_POLL_MS = 1000

export interface NextAction {
  kind: 'poll_status' | 'observe_terminal'
  tool: string
  input: Record<string, string>
}

/** All that a caller needs to pick a run up again. */
export interface Recovery {
  terminal: boolean
  operation: { kind: RunKind; runId: string }
  operationState: OperationState
  nextAction: NextAction
  suggestedPollIntervalMs?: number
}

const idOf = ({ kind, runId }: RunRef) => ({ [RUN_KINDS[kind].idField]: runId })

export function nextAction(ref: RunRef, terminal = false): NextAction {
  return {
    kind: terminal ? 'observe_terminal' : 'poll_status',
    tool: `modly.${ref.kind}.status`,
    input: idOf(ref),
  }
}

/** After a wait that ran out, the next thing is another. A job has no wait tool. */
export function nextActionAfterWait(ref: RunRef): Partial<NextAction> {
  if (ref.kind === 'make') return { tool: 'modly.make.wait', input: idOf(ref) }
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

/** The command that does `verb` to a run, for a hint. */
export function callTo(verb: 'status' | 'wait' | 'cancel', ref: RunRef): Call {
  return { command: `${RUN_KINDS[ref.kind].topic} ${verb}`, args: idOf(ref) }
}

import * as z from 'zod'

import { observeRun } from '../../core/runs/observe.js'
import { applyExitStatus } from '../../core/runs/outcome.js'
import { withRecovery } from '../../core/runs/recovery.js'
import { isTerminal, RUN_KINDS, type RunKind, stateOf } from '../../core/runs/run.js'
import { waitForRun } from '../../core/runs/wait.js'
import { defineCommand } from '../define-command.js'
import { positional, text } from '../fields.js'
import { exitStatus, waitFields } from '../shared-fields.js'
import { renderRun, runOutput, runShape } from './text.js'

// Workflow runs and process runs are followed in the same way, so their commands are declared once.

const RESULTS = { workflowRun: 'run.sceneCandidate.workspace_path', processRun: 'run.output.workspace_path' }
const runId = positional(text('The id that the create returned.'))

export function statusCommand(kind: RunKind) {
  const { noun, topic } = RUN_KINDS[kind]
  return defineCommand({
    summary: `Show the state of a ${noun}.`,
    examples: [`modly ${topic} status <run-id>`],
    input: { runId, exitStatus },
    output: runOutput,
    execute: async ({ runId, exitStatus }, context) => {
      const run = await observeRun(context, { kind, runId })
      return applyExitStatus(exitStatus, run, withRecovery(kind, run))
    },
    render: renderRun,
    tool: {
      name: `modly.${kind}.status`,
      title: `Check a ${noun}`,
      description: `Get the state of a ${noun} at once. Repeat until meta.terminal is true. The mesh is then at ${RESULTS[kind]}, or run.error says what failed.`,
      effect: 'reads',
    },
  })
}

export function waitCommand(kind: RunKind) {
  const { noun, topic } = RUN_KINDS[kind]
  return defineCommand({
    summary: `Wait for a ${noun} to end.`,
    description: 'It rides out a Modly that stops answering. Neither a timeout nor Ctrl-C stops the run.',
    examples: [`modly ${topic} wait <run-id> --exit-status`],
    input: { runId, ...waitFields, exitStatus },
    output: runOutput,
    execute: async ({ runId, exitStatus, ...limits }, context) => {
      const { run, polling } = await waitForRun(context, { kind, runId }, limits)
      const data = { run, meta: { ...withRecovery(kind, run).meta, polling } }
      const echoed = context.surface === 'cli' && {
        runId,
        intervalMs: polling.intervalMs,
        timeoutMs: polling.timeoutMs,
      }
      return applyExitStatus(exitStatus, run, { ...echoed, ...data })
    },
    render: renderRun,
    tool: {
      name: `modly.${kind}.wait`,
      title: `Wait for a ${noun}`,
      description: `Wait for a ${noun} to end. On TIMEOUT the run goes on: call this again, and do not create it again.`,
      effect: 'reads',
    },
  })
}

export function cancelCommand(kind: RunKind) {
  const { noun, topic } = RUN_KINDS[kind]
  return defineCommand({
    summary: `Cancel a ${noun}.`,
    description: 'A finished run stays as it is, and no other run is disturbed.',
    examples: [`modly ${topic} cancel <run-id>`],
    input: { runId },
    output: z.object({ run: runShape }),
    execute: async ({ runId }, context) => {
      const { cancelRun } = await import('../../core/runs/cancel.js')
      const { run, result } = await cancelRun(context, { kind, runId })
      const wasCancelled = stateOf(run) === 'cancelled' || (result !== null && !isTerminal(run))
      return { run: kind === 'workflowRun' && wasCancelled ? { ...run, cancelled: true } : run }
    },
    render: renderRun,
    tool: {
      name: `modly.${kind}.cancel`,
      title: `Cancel a ${noun}`,
      description: `Stop a ${noun} that is waiting or running. A finished one is returned unchanged.`,
      effect: 'destroys',
    },
  })
}

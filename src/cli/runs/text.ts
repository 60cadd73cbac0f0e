import * as z from 'zod'

import { spellForShell } from '../../core/base/hint.js'
import { errorLine } from '../../core/base/text/format.js'
import { adviceOn } from '../../core/runs/outcome.js'
import type { Job } from '../../core/runs/present.js'
import { callTo } from '../../core/runs/recovery.js'
import {
  errorTextOf,
  isTerminal,
  OPERATION_STATES,
  outputPathOf,
  type Run,
  type RunRef,
  stateOf,
} from '../../core/runs/run.js'
import { queuePlaceOf } from '../../core/runs/wait.js'
import { facts, lines } from '../layout.js'

export const runShape = z.object({ run_id: z.string(), runId: z.string(), status: z.string() })
export const jobShape = z.object({ job_id: z.string() })

/** The data of a create, a status or a wait. */
export const runOutput = z.object({
  run: runShape,
  meta: z.object({
    terminal: z.boolean(),
    operation: z.object({ kind: z.string(), runId: z.string() }),
    operationState: z.enum(OPERATION_STATES),
    nextAction: z.object({ kind: z.string(), tool: z.string(), input: z.record(z.string(), z.string()) }),
  }),
})

function describe(kind: RunRef['kind'], run: Run): string {
  const { runId, status, progress, step, queuePosition, diagnosis } = run
  const isGoing = !isTerminal(run)
  const error = errorTextOf(run)
  return lines(
    `${kind === 'job' ? 'Job' : 'Run'} ${runId}: ${status}`,
    facts({
      Waiting: queuePlaceOf(run),
      Progress: isGoing && typeof progress === 'number' && !queuePosition ? `${progress}%` : undefined,
      Step: isGoing && typeof step === 'string' ? step : undefined,
      Output: outputPathOf(run),
      Seed: typeof run.seed === 'number' || typeof run.seed === 'string' ? String(run.seed) : undefined,
      Text: typeof run.text === 'string' ? run.text : undefined,
      Warning: Array.isArray(run.warnings) ? run.warnings.map(({ message }) => message).join(' ') : undefined,
      Error: error && errorLine(error),
      Cause: diagnosis?.explanation,
      Fix: stateOf(run) === 'failed' ? adviceOn(run).hint : undefined,
      Next: isGoing ? spellForShell(callTo('wait', { kind, runId })).replaceAll('`', '') : undefined,
    }),
  )
}

export function renderRun({ run }: { run: Run }): string {
  return describe('processId' in run ? 'processRun' : 'workflowRun', run)
}

export function renderJob({ jobId, job, ...queued }: { jobId: string; job?: Partial<Job> }): string {
  return describe('job', { status: 'started', ...queued, ...job, run_id: jobId, runId: jobId })
}

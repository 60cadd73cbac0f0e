import { randomUUID } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'

import type { Context } from '../../base/context.js'
import { messageOf, ModlyError } from '../../base/errors.js'
import { findCauses } from '../../causes/causes.js'
import { type Ending, runSetupProgram } from './child.js'
import type { FailureClass, Journal } from './journal.js'
import { beginSetup, logPathOf } from './lock.js'
import type { Program, SetupPlan } from './plan.js'
import { unusablePython } from './python.js'
import { SetupRecorder } from './recorder.js'

const RETRY_STEP_MS = 500

export interface SetupOutcome {
  journal: Journal
  output: SetupRecorder['output']
}

/** The causes that lie in a package, the toolchain or a login. */
const STRUCTURAL =
  /^(missing-|hf-|pip-|credentials-|compiler-|cuda-|gpu-|build-|dependency-|no-matching-wheel|python-version)/

/** Only `transient_network` is worth another attempt. */
export function classifyFailure(output: string): FailureClass {
  const causes = findCauses(output, { phase: 'installing' })
  const [first] = causes
  if (first?.id !== 'network') return STRUCTURAL.test(first?.id ?? '') ? 'structural' : 'unknown'
  const isLasting = /certificate/i.test(first.evidence) || causes.some(({ id }) => id === 'build-failed')
  return isLasting ? 'structural' : 'transient_network'
}

function firstJournal({ folder, stage, contract, maxAttempts }: SetupPlan) {
  const runId = randomUUID()
  return {
    runId,
    extensionPath: folder,
    stagePath: stage.path,
    pid: null,
    status: 'running',
    startedAt: Date.now(),
    lastOutputAt: null,
    finishedAt: null,
    logPath: logPathOf(folder, runId),
    exitCode: null,
    signal: null,
    stdoutBytes: 0,
    stderrBytes: 0,
    totalBytes: 0,
    contract: contract && {
      kind: contract.kind,
      entry: contract.entry,
      catalogStatus: contract.catalogStatus,
    },
    attempt: 1,
    maxAttempts,
    failureClass: null,
    retryable: false,
    attempts: [],
  } satisfies Journal
}

function cannotStart({ python }: SetupPlan, { command }: Program, error: unknown): ModlyError {
  if (command === python) return unusablePython(command, messageOf(error))
  return new ModlyError('SETUP_EXECUTION_FAILED', `${command} cannot be run: ${messageOf(error)}.`, {
    hint: 'Install npm, which comes with Node.js, and put it on PATH.',
  })
}

async function runPrograms(
  { signal, settings }: Context,
  plan: SetupPlan,
  recorder: SetupRecorder,
): Promise<Ending> {
  for (const program of plan.programs) {
    const ending = await runSetupProgram(program, {
      cwd: plan.folder,
      env: plan.env,
      packageRoot: settings.packageRoot,
      signal,
      onStart: ({ pid, birth }) => recorder.update({ pid, pidBirth: birth }),
      onOutput: recorder.record,
    }).catch((error: unknown) => {
      signal.throwIfAborted()
      recorder.update({ staleReason: 'spawn_error' })
      throw cannotStart(plan, program, error)
    })
    recorder.flush()
    signal.throwIfAborted()
    if (ending.exitCode !== 0) return ending
  }
  return { exitCode: 0, signal: null }
}

async function runAttempts(context: Context, plan: SetupPlan, recorder: SetupRecorder): Promise<Ending> {
  for (let attempt = 1; ; attempt++) {
    const startedAt = Date.now()
    recorder.output = { stdout: '', stderr: '', both: '' }
    recorder.journal.attempt = attempt
    const ending = await runPrograms(context, plan, recorder)

    const { exitCode } = ending
    const failureClass = exitCode === 0 ? null : classifyFailure(recorder.output.both)
    const retryable = failureClass === 'transient_network' && attempt < plan.maxAttempts
    const ended = { attempt, startedAt, finishedAt: Date.now(), exitCode, failureClass, retryable }
    recorder.update({ failureClass, retryable, attempts: [...recorder.journal.attempts, ended] })
    if (!retryable) return ending
    context.progress({
      message: `The network failed. Starting attempt ${attempt + 1} of ${plan.maxAttempts}`,
    })
    await sleep(attempt * RETRY_STEP_MS, undefined, { signal: context.signal })
  }
}

/** Runs a plan under its folder's lock, keeping the journal. A setup that fails is an outcome, not an error. */
export async function executeSetup(context: Context, plan: SetupPlan): Promise<SetupOutcome> {
  const journal = firstJournal(plan)
  const release = await beginSetup(context, plan.folder, journal)
  const recorder = new SetupRecorder(context, plan.folder, journal)
  let end: Partial<Journal> = { status: 'interrupted', retryable: false }
  try {
    const ending = await runAttempts(context, plan, recorder)
    end = { ...ending, status: ending.exitCode === 0 ? 'succeeded' : 'failed' }
  } finally {
    await recorder.finish({ ...end, finishedAt: Date.now() }).finally(release)
  }
  return { journal, output: recorder.output }
}

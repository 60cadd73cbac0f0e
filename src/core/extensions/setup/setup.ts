import { resolve } from 'node:path'

import type { Context } from '../../base/context.js'
import { ModlyError } from '../../base/errors.js'
import { commandLine, errorLine, truncate } from '../../base/text/format.js'
import type { Cause } from '../../causes/causes.js'
import { diagnoseText } from '../../modly/diagnosis.js'
import { type Inspection, inspectStage } from '../stage/inspect.js'
import { executeSetup, type SetupOutcome } from './execute.js'
import { type Journal, retryKeys } from './journal.js'
import { type Blocker, planSetup, type SetupOptions, type SetupPlan } from './plan.js'
import { requirePython } from './python.js'

export interface SetupResult extends ReturnType<typeof describePlan> {
  status: 'configured' | 'configured_degraded' | 'blocked'
  blocked: boolean
  blockers: Blocker[]
  execution: ReturnType<typeof describeExecution> | null
  journal: Journal | null
  artifacts: { before: Inspection; after: Inspection | null }
  diagnosis?: Cause | null
}

function describePlan({ folder, stage, consentGranted, contract, programs }: SetupPlan) {
  const { command = null, args = [] } = programs.at(-1) ?? {}
  return {
    catalogStatus: contract?.catalogStatus ?? 'unknown',
    extensionPath: folder,
    stagePath: stage.path,
    plan: { consentGranted, cwd: folder, command, args, setupContract: contract, steps: programs },
  }
}

function describeExecution({ journal, output: { stdout, stderr } }: SetupOutcome) {
  const { startedAt, finishedAt, exitCode, signal } = journal
  const durationMs = Number(finishedAt) - Number(startedAt)
  return {
    startedAt,
    finishedAt,
    durationMs,
    exitCode,
    ...(signal && { signal }),
    stdout,
    stderr,
    ...retryKeys(journal),
  }
}

function blockedResult(plan: SetupPlan): SetupResult {
  return {
    status: 'blocked',
    blocked: true,
    ...describePlan(plan),
    blockers: plan.blockers,
    execution: null,
    journal: null,
    artifacts: { before: plan.stage.inspection, after: null },
  }
}

function failureBlocker(
  { journal: { exitCode, signal }, output }: SetupOutcome,
  cause: Cause | undefined,
): Blocker {
  const said = output.stderr.trim() || output.stdout.trim()
  const line = cause?.evidence ?? (said.includes('Traceback') ? errorLine(said) : said.split(/[\r\n]/).at(-1))
  const ending = signal ? `was ended by ${signal}` : `exited with code ${String(exitCode)}`
  const message = `The setup ${ending}${line ? `: ${truncate(line, 300)}` : '.'}`
  return { code: 'SETUP_EXECUTION_FAILED', message, detail: { exitCode } }
}

function gotWorse(before: Inspection, after: Inspection): boolean {
  const known = before.warnings.map(({ code }) => code)
  const hasChangedId = after.manifestSummary.id !== before.manifestSummary.id
  return after.status === 'failed' || hasChangedId || after.warnings.some(({ code }) => !known.includes(code))
}

/** What to do about a setup that ran and failed. */
export function failureHint({ settings }: Context, { diagnosis, journal }: SetupResult): string | undefined {
  const readLog = commandLine(['modly', 'diagnose', '--file', journal?.logPath ?? ''], settings.platform)
  return diagnosis?.fix ?? (journal ? `Read the log, or run \`${readLog}\`.` : undefined)
}

function throwIfBlocked(context: Context, setup: SetupResult): void {
  const [first] = setup.blockers
  if (first)
    throw new ModlyError(first.code, first.message, { hint: failureHint(context, setup), data: { setup } })
}

/** Fails, with the blocked setup as its data, unless the plan can be run. */
export function requireRunnable(context: Context, plan: SetupPlan): void {
  throwIfBlocked(context, blockedResult(plan))
  if (plan.python) requirePython(context.settings, plan.python)
}

/** Runs a plan that `requireRunnable` has passed. */
export async function runSetup(context: Context, plan: SetupPlan): Promise<SetupResult> {
  context.progress({ message: `Setting up ${plan.stage.manifest?.id ?? plan.folder}` })
  if (plan.warning) context.warn(plan.warning)
  const outcome = await executeSetup(context, plan)
  const ran = { ...blockedResult(plan), execution: describeExecution(outcome), journal: outcome.journal }
  if (outcome.journal.status !== 'succeeded') {
    const origin = { extensionId: plan.stage.manifest?.id, folder: plan.folder, phase: 'installing' } as const
    const [cause] = (await diagnoseText(context.settings, outcome.output.both, origin)).causes
    return { ...ran, blockers: [failureBlocker(outcome, cause)], diagnosis: cause ?? null }
  }
  const before = plan.stage.inspection
  const after = (await inspectStage(plan.folder, { checksLinks: false })).inspection
  const status = gotWorse(before, after) ? 'configured_degraded' : 'configured'
  return { ...ran, status, blocked: false, artifacts: { before, after } }
}

/** Why a setup is not `configured`, as a sentence. */
export function setupFault({ blockers, artifacts: { after } }: SetupResult): string {
  const detail = after?.diagnostics?.detail ?? 'Its id changed, or it now has files that need a build.'
  return blockers[0]?.message ?? `The setup succeeded, but left the extension in a worse state. ${detail}`
}

/** `ext setup`: sets a stage up where it is. */
export async function setUpStage(
  context: Context,
  stagePath: string,
  options: SetupOptions,
): Promise<SetupResult> {
  const stage = await inspectStage(resolve(context.settings.cwd, stagePath))
  const plan = await planSetup(context, stage, stage.path, options)
  requireRunnable(context, plan)
  const setup = await runSetup(context, plan)
  throwIfBlocked(context, setup)
  if (setup.status !== 'configured') context.warn({ code: 'SETUP_DEGRADED', message: setupFault(setup) })
  return setup
}

import { resolve } from 'node:path'

import type { Context } from '../base/context.js'
import { type Details, ModlyError } from '../base/errors.js'
import { isSameFile } from '../base/system/paths.js'
import { warnOfDuplicateIds } from './ids.js'
import { type InstallOptions, planDestination } from './preflight.js'
import { reloadAndVerify } from './reload.js'
import { replaceExtension, unmark } from './replace.js'
import { type Journal, retryKeys } from './setup/journal.js'
import { statusCommand } from './setup/lock.js'
import { failureHint, requireRunnable, runSetup, setupFault, type SetupResult } from './setup/setup.js'
import { inspectStage, type Stage } from './stage/inspect.js'
import { resolveSource, type SourceClaim } from './stage/origin.js'
import { repositoryUrl } from './stage/repository.js'
import { openExtensionsDir } from './store/hold.js'
import { readReceipt, type InstallSource } from './store/receipt.js'
import type { Slot } from './store/slot.js'
import { asSentence, keepingWarnings } from './warnings.js'

export interface ApplyRequest extends InstallOptions, SourceClaim {
  stagePath: string
}

const OUTCOMES = { apply: 'applied', repair: 'repaired' } as const

export type ApplyMode = keyof typeof OUTCOMES
export type ApplyResult = Awaited<ReturnType<typeof applyStage>>

/** Adds the phase to the details of a refusal that does not name its own. */
async function inPhase<T>(phase: string, details: Details, work: () => Promise<T>): Promise<T> {
  try {
    return await work()
  } catch (error) {
    if (!(error instanceof ModlyError) || error.details?.apply || error.kind === 'INTERRUPTED') throw error
    throw error.with({ details: { apply: { phase, code: error.code, ...details } } })
  }
}

/** An extension that is repaired from its own folder keeps its source, which `ext update` needs. */
async function sourceIfInstalled(
  context: Context,
  stage: Stage,
  { live }: Slot,
): Promise<InstallSource | null> {
  const isInstalled = await isSameFile(stage.path, live)
  return (isInstalled ? (await readReceipt(context, live))?.source : null) ?? null
}

async function checkInputs(
  context: Context,
  stage: Stage,
  request: ApplyRequest & { extensionsDir: string },
) {
  const { manifest, inspection } = stage
  if (!manifest) {
    throw new ModlyError(
      'APPLY_STAGE_INVALID',
      `The stage cannot be installed. ${inspection.diagnostics?.detail ?? ''}`,
    )
  }
  const { source, isClaimed } = await resolveSource(context, stage.path, request)
  const destination = await planDestination(context, { stage, manifest }, request)
  if (destination.plan) requireRunnable(context, destination.plan)
  const version = {
    stage,
    manifest,
    source: source ?? (await sourceIfInstalled(context, stage, destination.slot)),
    sourceUrl: source && isClaimed ? repositoryUrl(source.repo) : undefined,
  }
  return { version, ...destination }
}

function observeSetup(context: Context, journal: Journal, folder: string) {
  const { status, runId, logPath, staleReason = null } = journal
  return {
    status,
    runId,
    logPath,
    statusCommand: statusCommand(context, folder, false),
    staleReason,
    ...retryKeys(journal),
  }
}

function warnOfSetup(context: Context, id: string, setup: SetupResult, hasBackup: boolean): void {
  const wayBack = hasBackup && `\`modly ext rollback ${id}\` brings the previous version back.`
  const sentences = [asSentence(setupFault(setup)), failureHint(context, setup), wayBack]
  context.warn({ code: 'SETUP_DEGRADED', message: sentences.filter(Boolean).join(' ') })
}

/** `ext apply` and `ext repair`: the new version stays even if it fails, and the outcome is then degraded. */
export async function applyStage(outer: Context, mode: ApplyMode, request: ApplyRequest) {
  const { context, warnings } = keepingWarnings(outer)
  const stagePath = resolve(context.settings.cwd, request.stagePath)
  const resolution = await inPhase('resolve_extensions_dir', { stagePath }, () =>
    openExtensionsDir(context, request.extensionsDir),
  )
  const stage = await inspectStage(stagePath)
  const { version, slot, plan } = await inPhase(
    'preflight',
    { stagePath, stageInspection: stage.inspection },
    () => checkInputs(context, stage, { ...request, extensionsDir: resolution.extensionsDir }),
  )

  const tryOut = async () => {
    const setup = plan ? await runSetup(context, plan) : null
    await unmark(slot)
    const load = await reloadAndVerify(context, version.manifest, slot.extensionsDir)
    const isClean = !setup || setup.status === 'configured'
    const failedToLoad = load.verdict === 'failed'
    return { setup, isClean, load, failedToLoad, keepsBackup: mode === 'apply' || !isClean || failedToLoad }
  }
  const { setup, isClean, load, backup } = await inPhase('preflight', { stagePath }, () =>
    replaceExtension(context, slot, version, tryOut),
  )

  if (!version.sourceUrl) {
    const message = "The manifest's source was left as it is. All three --source flags would set it."
    context.warn({ code: 'MANIFEST_SOURCE_UNCHANGED', message })
  }
  if (setup && !isClean) warnOfSetup(context, slot.id, setup, backup.created)
  load.warnings.forEach(context.warn)
  await warnOfDuplicateIds(context, slot)

  const { present, readable, ...manifest } = stage.inspection.manifestSummary
  return {
    status: `${OUTCOMES[mode]}${isClean && load.verdict === 'loaded' ? '' : '_degraded'}`,
    [OUTCOMES[mode]]: true,
    stagePath,
    manifest,
    resolution,
    destination: { path: slot.live, exists: true },
    backup,
    candidate: { path: slot.candidate },
    setup,
    ...(setup?.journal && !isClean && { setupObservation: observeSetup(context, setup.journal, slot.live) }),
    reload: load.reload,
    errors: load.errors,
    warnings: [...stage.inspection.warnings, ...warnings],
  }
}

import { createReadStream } from 'node:fs'
import { join } from 'node:path'

import type { Context } from '../context.js'
import { findCauses } from '../diagnostics/causes.js'
import { ModlyError } from '../errors.js'
import { writeAtomically } from '../system/atomic-write.js'
import { askConsent, whatWillRun } from './consent.js'
import { readExtensionManifest } from './manifest.js'
import { readWanted, withNewVersion } from './obtain.js'
import { type Destination, type InstallOptions, planDestination } from './preflight.js'
import { type LoadReport, reloadAndVerify, reloadWhenIdle } from './reload.js'
import { replaceExtension, unmark } from './replace.js'
import { failureHint, requireRunnable, runSetup, setupFault, type SetupResult } from './setup/setup.js'
import { isSameRepository } from './stage/repository.js'
import type { NewVersion } from './store/candidate.js'
import { openExtensionsDir } from './store/hold.js'
import { describeSource, readReceipt } from './store/receipt.js'
import { isTaken, type Slot } from './store/slot.js'

export interface InstallRequest extends InstallOptions {
  source: string
  ref?: string | undefined
  dryRun: boolean
}

export type InstallResult = Awaited<ReturnType<typeof installVersion>>

/** The failed version's folder is about to go, and its log with it. */
async function rescueLog({ settings }: Context, id: string, setup: SetupResult): Promise<SetupResult> {
  const { journal } = setup
  if (!journal?.logPath) return setup
  const logPath = join(settings.stateDir, 'logs', `setup-${id}.log`)
  const log = createReadStream(journal.logPath).on('error', () => undefined)
  return writeAtomically(logPath, log, { replace: true, isPrivate: true }).then(
    () => ({ ...setup, journal: { ...journal, logPath } }),
    () => setup,
  )
}

async function installFailed(
  { id, outgoing }: Slot,
  fault: string,
  hint: string | undefined,
  details: object,
) {
  const restored = await isTaken(outgoing)
  const outcome = restored ? 'The previous version is back.' : 'Nothing was installed.'
  return new ModlyError(
    'INSTALL_FAILED',
    `${id} was not installed. ${fault}${fault.endsWith('.') ? '' : '.'} ${outcome}`,
    {
      hint,
      details: { id, restored, ...details },
    },
  )
}

async function requireSetup(context: Context, { slot, plan }: Destination): Promise<SetupResult | null> {
  const result = plan ? await runSetup(context, plan) : null
  if (!result || result.status === 'configured') return result
  const setup = await rescueLog(context, slot.id, result)
  const { diagnosis = null, journal } = setup
  const details = {
    phase: 'setup',
    code: setup.blockers[0]?.code ?? 'SETUP_DEGRADED',
    logPath: journal?.logPath,
    diagnosis,
  }
  const error = await installFailed(slot, setupFault(setup), failureHint(context, setup), details)
  throw error.with({ data: { setup } })
}

async function requireLoad(slot: Slot, { verdict, errors, warnings: [fault] }: LoadReport): Promise<void> {
  if (verdict !== 'failed') return
  const diagnosis = findCauses(errors.matched.map(({ message }) => message).join('\n'))[0] ?? null
  const hint =
    diagnosis?.fix ??
    "Pass Modly's log to `modly diagnose`, or run `modly ext-dev audit` on the extension's source."
  throw await installFailed(slot, fault?.message ?? '', hint, {
    phase: 'verify',
    code: fault?.code,
    errors,
    diagnosis,
  })
}

/** Sets the new version up and has Modly load it. If either fails, the previous version is back and loaded. */
async function replaceOrRestore(context: Context, version: NewVersion, destination: Destination) {
  const { slot } = destination
  let load: LoadReport | undefined
  try {
    return await replaceExtension(context, slot, version, async () => {
      const setup = await requireSetup(context, destination)
      await unmark(slot)
      load = await reloadAndVerify(context, version.manifest)
      await requireLoad(slot, load)
      return { setup, load, failedToLoad: false, keepsBackup: true }
    })
  } catch (error) {
    // After a Ctrl-C too, or Modly would go on offering the version that is gone.
    const warning =
      load && (await reloadWhenIdle({ ...context, signal: new AbortController().signal })).warning
    if (warning) context.warn(warning)
    throw error
  }
}

/** Several public extensions share an id, and so a folder. */
async function warnOfOtherSource(context: Context, { id, live }: Slot, source: string | null): Promise<void> {
  const { source: previous } = describeSource((await readReceipt(context, live))?.source)
  if (!previous || !source || isSameRepository(previous, source)) return
  context.warn({
    code: 'SOURCE_CHANGED',
    message: `The ${id} from ${source} takes the place of the one from ${previous}.`,
  })
}

export async function installVersion(
  context: Context,
  version: NewVersion,
  options: InstallOptions & { extensionsDir: string; dryRun?: boolean },
) {
  const { id, name, type, nodes } = version.manifest
  // Nothing in the plan runs before the consent below.
  const destination = await planDestination(context, version, { ...options, allowThirdParty: true })
  const { slot, plan } = destination
  const summary = {
    id,
    name,
    version: version.manifest.version,
    type,
    nodes: nodes.map(({ fullId }) => fullId),
    ...describeSource(version.source),
    path: slot.live,
    previousVersion: (await readExtensionManifest(slot.live)).manifest?.version ?? null,
  }
  if (!options.allowThirdParty && !options.dryRun) await askConsent(context, version, destination)
  if (plan) await requireRunnable(context, plan)
  await warnOfOtherSource(context, slot, summary.source)
  if (options.dryRun) {
    if (plan?.warning) context.warn(plan.warning)
    return { status: 'planned' as const, ...summary, willRun: whatWillRun(context, version, destination) }
  }

  const { setup, load, backup } = await replaceOrRestore(context, version, destination)
  // Only the first: where Modly was not reloaded, its load errors are plainly unknown too.
  load.warnings.slice(0, 1).forEach(context.warn)
  const { reload, verdict } = load
  const logPath = setup?.journal?.logPath ?? null
  return { status: 'installed' as const, ...summary, verified: verdict === 'loaded', reload, backup, logPath }
}

/** `ext install`: stage, apply, set up, reload and verify, or change nothing. */
export async function installExtension(context: Context, request: InstallRequest): Promise<InstallResult> {
  const wanted = await readWanted(context, request.source, request.ref)
  const { extensionsDir } = await openExtensionsDir(context, request.extensionsDir)
  return withNewVersion(context, wanted, (version) =>
    installVersion(context, version, { ...request, extensionsDir }),
  )
}

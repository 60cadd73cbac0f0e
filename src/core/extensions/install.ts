import { lstat } from 'node:fs/promises'

import { type Context, uninterruptible, type Warning } from '../base/context.js'
import { invalid, ModlyError } from '../base/errors.js'
import { ifPresent, isInside, resolveLinks } from '../base/system/files.js'
import { askConsent, whatWillRun } from './consent.js'
import { noteLoaded } from './edits.js'
import { warnOfDuplicateIds } from './ids.js'
import { tryImportInVenv } from './import-test.js'
import { importFailure, loadFailure, setupFailure } from './install-failure.js'
import { readExtensionManifest } from './manifest.js'
import { readWanted, withNewVersion } from './obtain.js'
import { type Destination, type InstallOptions, planDestination } from './preflight.js'
import { type LoadReport, reloadAndVerify, reloadWhenIdle } from './reload.js'
import { replaceExtension, unmark } from './replace.js'
import { requireRunnable, runSetup } from './setup/setup.js'
import { isSameRepository } from './stage/repository.js'
import type { NewVersion } from './store/candidate.js'
import { openExtensionsDir } from './store/hold.js'
import { describeSource, readReceipt } from './store/receipt.js'
import { isTaken, type Slot } from './store/slot.js'
import type { Download } from './weights/download.js'
import {
  downloadExtensionWeights,
  planExtensionWeights,
  type PlannedDownload,
  requireDownloader,
} from './weights/extension.js'

export interface InstallRequest extends InstallOptions {
  source: string
  ref?: string | undefined
  subfolder?: string | undefined
  dryRun: boolean
  link?: boolean
  download?: boolean
  /** Implies `download`. */
  variant?: string | undefined
}

export type InstallResult = Awaited<ReturnType<typeof installVersion>> & {
  /** The weights that its models need. */
  weights: PlannedDownload[]
  /** Absent unless they were asked for and arrived. */
  downloads?: Download[]
}

/** Sets the new version up and has Modly load it. If either fails, the previous version is back and loaded. */
async function replaceOrRestore(context: Context, version: NewVersion, { slot, plan }: Destination) {
  let load: LoadReport | undefined
  // Linking again must not push the last real version out of the backups.
  const keepsBackup = !(version.isLinked && (await ifPresent(lstat(slot.live)))?.isSymbolicLink())
  try {
    return await replaceExtension(context, slot, version, async () => {
      const setup = plan ? await runSetup(context, plan) : null
      if (setup && setup.status !== 'configured') throw await setupFailure(context, slot, setup)
      const importFault = await tryImportInVenv(context, slot.live, version.manifest)
      if (importFault && (await isTaken(slot.outgoing)))
        throw await importFailure(context, slot, importFault, { stays: false })
      await unmark(slot)
      load = await reloadAndVerify(context, version.manifest, slot.extensionsDir)
      if (load.verdict === 'failed') throw await loadFailure(context, slot, load, setup)
      if (version.isLinked && load.reload.succeeded) await noteLoaded(context, slot.id, slot.live)
      return { setup, load, importFault, failedToLoad: false, keepsBackup }
    })
  } catch (error) {
    // After a Ctrl-C too, or Modly would go on offering the version that is gone.
    const warning = load && (await reloadWhenIdle(uninterruptible(context), slot.extensionsDir)).warning
    if (warning) context.warn(warning)
    throw error
  }
}

/** Several public extensions share an id, and so a folder. */
async function otherSourceWarning(
  context: Context,
  { id, live }: Slot,
  source: string | null,
): Promise<Warning | undefined> {
  const { source: previous } = describeSource((await readReceipt(context, live))?.source)
  if (!previous || !source || isSameRepository(previous, source)) return undefined
  return {
    code: 'SOURCE_CHANGED',
    message: `The ${id} from ${source} takes the place of the one from ${previous}.`,
  }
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
    linked: version.isLinked ?? false,
    previousVersion: (await readExtensionManifest(slot.live)).manifest?.version ?? null,
  }
  const sourceChange = await otherSourceWarning(context, slot, summary.source)
  const cautions = [sourceChange, plan?.warning].filter((warning) => warning !== undefined)
  if (!options.allowThirdParty && !options.dryRun) await askConsent(context, version, destination, cautions)
  if (plan) requireRunnable(context, plan)
  if (options.dryRun) {
    cautions.forEach(context.warn)
    return { status: 'planned' as const, ...summary, willRun: whatWillRun(context, version, destination) }
  }

  const { setup, load, backup, importFault } = await replaceOrRestore(context, version, destination)
  if (importFault) throw await importFailure(context, slot, importFault, { stays: true })
  // Where Modly was not reloaded, its load errors are plainly unknown too.
  load.warnings
    .filter(({ code }) => load.reload.succeeded || code !== 'ERRORS_UNOBSERVABLE')
    .forEach(context.warn)
  if (sourceChange) context.warn(sourceChange)
  const hasDuplicates = await warnOfDuplicateIds(context, slot)
  const verified = load.verdict === 'loaded' && !hasDuplicates
  const logPath = setup?.journal?.logPath ?? null
  return { status: 'installed' as const, ...summary, verified, reload: load.reload, backup, logPath }
}

const cannotLink = (reason: string, hint: string) =>
  invalid(`--link cannot be used, because ${reason}.`, { field: 'link', reason: 'not_linkable', hint })

/** Modly reads a linked folder as it is, so it must need none of what a copy mends. */
async function asLink(version: NewVersion, extensionsDir: string): Promise<NewVersion> {
  const { stage, manifest } = version
  if (isInside(await resolveLinks(extensionsDir), await resolveLinks(stage.path)))
    throw cannotLink(
      `${stage.path} is in Modly's extensions folder`,
      'Move it out of there, and name it where it is then.',
    )
  if (!stage.isPlainUtf8)
    throw cannotLink('Modly cannot read manifest.json as it is saved', 'Save it as UTF-8 without a BOM.')
  if (manifest.entry.endsWith('.ts'))
    throw cannotLink(
      `${manifest.entry} has to be compiled`,
      'Compile it yourself, and name the JavaScript file in "entry".',
    )
  return { ...version, isLinked: true }
}

/** `ext install`: stage, apply, set up, reload and verify, or change nothing. Then it fetches the weights, if asked. */
export async function installExtension(context: Context, request: InstallRequest): Promise<InstallResult> {
  const wanted = await readWanted(context, request.source, request)
  const { extensionsDir } = await openExtensionsDir(context, request.extensionsDir)
  if (request.link && wanted.kind !== 'folder')
    throw cannotLink(`${request.source} is no folder`, 'Clone it, and name the clone.')
  const wantsWeights = (request.download === true || request.variant !== undefined) && !request.dryRun
  const install = await withNewVersion(context, wanted, async (found) => {
    const version = request.link ? await asLink(found, extensionsDir) : found
    const weights = planExtensionWeights(version.manifest, request.variant)
    if (wantsWeights && weights.length > 0) await requireDownloader(context, version.manifest)
    return { ...(await installVersion(context, version, { ...request, extensionsDir })), weights }
  })
  if (!wantsWeights || install.status !== 'installed') return install
  try {
    const where = { extensionsDir, isLoaded: install.reload.succeeded }
    return { ...install, downloads: await downloadExtensionWeights(context, install.weights, where) }
  } catch (error) {
    // The setup took minutes, so the extension stays.
    throw error instanceof ModlyError ? error.with({ data: { install } }) : error
  }
}

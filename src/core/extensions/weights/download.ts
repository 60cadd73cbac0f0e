import { join } from 'node:path'

import type { Context } from '../../base/context.js'
import { invalid, ModlyError } from '../../base/errors.js'
import type { JsonObject } from '../../base/text/json.js'
import { type DownloadAbilities, fetchDownloadAbilities } from '../../modly/downloads/abilities.js'
import { runTransfer } from '../../modly/downloads/download.js'
import { downloadFailed } from '../../modly/downloads/failures.js'
import { repositoriesOf, type Transfer } from '../../modly/downloads/transfer.js'
import { isModlyElsewhere, mustRunThere } from '../../modly/location.js'
import {
  findModelsFolder,
  type ModelsFolder,
  refuseIfLost,
  requireFolderName,
} from '../../modly/models-folder.js'
import { requireModel } from '../../modly/models.js'
import { listInstalled } from '../installed.js'
import { isKnownToHaveVariants } from '../known.js'
import { textOf } from '../manifest.js'
import { type KnownModel, readWeightsCatalog, requireVariant } from './catalog.js'
import { measureTargets, unmetChecks } from './files.js'
import { sourcedFolders } from './layout.js'
import { withWeightsLock } from './lock.js'
import { requireSupport } from './too-old.js'

export interface DownloadRequest {
  /** An installed model. */
  model?: string | undefined
  variant?: string | undefined
  repoId?: string | undefined
  /** With `repoId`, any folder below Modly's models folder. */
  modelId?: string | undefined
  skipPrefixes: string[]
  /** Where the model's manifest is, if not in the installed Modly's folder. */
  extensionsDir?: string | undefined
}

export interface Download {
  /** Several are joined by commas. */
  repoId: string
  modelId: string
  skipPrefixes: string[]
  eventCount: number
  /** The last event. */
  result: JsonObject | null
  /** True once every file was seen whole, and every check of the manifest met. */
  complete: boolean
  variant: string | null
  folder: string | null
  bytes: number | null
}

/** A transfer, and the paths that must be there after it. */
type Step = Transfer & { checks: string[] }

export function noRepository(modelId: string, hint: string): ModlyError {
  return invalid(`${modelId} names no weights to download.`, {
    field: 'modelId',
    reason: 'no_repository',
    modelId,
    hint,
  })
}

function stepsFor(model: KnownModel, request: DownloadRequest, abilities: DownloadAbilities): Step[] {
  const { id: target } = model
  // A repository that the user names takes the place of the sources.
  const layout = request.repoId ? { ...model.layout, own: undefined, groups: [] } : model.layout
  const variant = request.variant ? requireVariant(model, request.variant) : layout.defaultVariant
  const repoId = request.repoId ?? layout.common?.repoId
  const sourced = sourcedFolders(layout)
  requireSupport(target, layout, abilities)
  if (!repoId) {
    if (sourced.length > 0) return sourced
    const hint = 'It needs none, or fetches them at its first run. To name a repository, pass --repo-id.'
    throw noRepository(target, hint)
  }
  const given = request.skipPrefixes.length > 0 ? request.skipPrefixes : undefined
  // What the user leaves out, or takes from elsewhere, is not held to the manifest's checks.
  const checksOf = (checks: string[] = []) => (given || request.repoId ? [] : checks)
  const common = { target, repoId, checks: checksOf(layout.common?.checks) }
  if (!variant) return [{ ...common, skipPrefixes: given }, ...sourced]

  const ofVariants = layout.variants.flatMap(({ includePrefixes }) => includePrefixes)
  const { id, includePrefixes, skipPrefixes, checks } = variant
  return [
    {
      ...common,
      skipPrefixes: given ? [...given, ...ofVariants] : (layout.common?.skipPrefixes ?? ofVariants),
    },
    {
      target,
      repoId,
      variant: id,
      includePrefixes,
      skipPrefixes: given ?? skipPrefixes,
      checks: checksOf(checks),
    },
    ...sourced,
  ]
}

/** Variants and sources are only in the manifest. Without them a download would succeed, and leave the weights out. */
async function refuseRemoteDownload(
  context: Context,
  model: KnownModel,
  request: DownloadRequest,
): Promise<void> {
  const { id, manifest, listed, layout } = model
  if (manifest || !(await isModlyElsewhere(context))) return
  if (request.variant || (!request.repoId && isKnownToHaveVariants(id, textOf(listed?.version))))
    throw mustRunThere(context, `its API does not tell the variants of ${id}`)
  if (request.repoId || layout.common) return
  const otherWay = 'Its manifest may name sources, or it may need no weights.'
  throw mustRunThere(context, `its API names no repository for ${id}`, otherWay)
}

async function planDownload(context: Context, request: DownloadRequest) {
  const { model: id, modelId, repoId, variant, skipPrefixes } = request
  if (id !== undefined && (modelId ?? id) === id) {
    const listed = await requireModel(context, id)
    const { folder, models } = await readWeightsCatalog(
      context,
      [listed],
      request.extensionsDir ? await listInstalled(context, request.extensionsDir) : undefined,
    )
    const model = models.find((known) => known.id === requireFolderName(id))
    if (model) await refuseRemoteDownload(context, model, request)
    const abilities = await fetchDownloadAbilities(context)
    const steps = model ? stepsFor(model, request, abilities) : []
    if (!model?.manifest) {
      const message = `The manifest of ${id} is not on this machine, so any variants or further sources that it names are not downloaded.`
      context.warn({ code: 'MANIFEST_UNKNOWN', message })
    }
    const needsModlysWord = !model?.manifest && !repoId && skipPrefixes.length === 0
    return { modelId: id, folder, abilities, steps, needsModlysWord }
  }
  if (id === undefined && repoId && modelId && !variant) {
    const target = requireFolderName(modelId)
    const step: Step = {
      target,
      repoId,
      skipPrefixes: skipPrefixes.length > 0 ? skipPrefixes : undefined,
      checks: [],
    }
    const abilities = await fetchDownloadAbilities(context)
    return {
      modelId,
      folder: await findModelsFolder(context),
      abilities,
      steps: [step],
      needsModlysWord: false,
    }
  }
  const message = variant
    ? '--variant needs one installed model.'
    : 'Name one model, or give both --repo-id and --model-id.'
  throw new ModlyError('INVALID_USAGE', message, {
    hint: `For an installed model, run \`modly model download ${id ?? modelId ?? '<model>'}\`.`,
  })
}

async function requireChecks({ path, isReachable }: ModelsFolder, step: Step): Promise<void> {
  if (!path || !isReachable) return
  const folder = join(path, step.target)
  const missing = await unmetChecks(folder, step.checks)
  if (missing.length === 0) return
  const problem = `ended without ${missing.join(', ')} in ${folder}, which the extension needs.`
  throw downloadFailed(repositoriesOf(step), 'checks_unmet', problem).with({
    hint: 'If that file is there but empty, delete it and download again. Otherwise the manifest no longer fits the repository: run `modly ext update`, or tell its author.',
    details: { missing },
  })
}

/** Without the manifest, only Modly can make the extension's check. */
async function confirmDownloadWithModly(context: Context, { modelId, repoId }: Download): Promise<void> {
  if ((await requireModel(context, modelId)).downloaded !== false) return
  const problem = `ended, but Modly still does not count ${modelId} as downloaded.`
  throw downloadFailed(repoId, 'checks_unmet', problem).with({
    hint: "Run this command where Modly and the extension's manifest are. It may name more to download.",
  })
}

/** Has Modly download all that a model needs, as the desktop plans it, and looks at what arrived. */
export async function downloadWeights(context: Context, request: DownloadRequest): Promise<Download> {
  const { modelId, folder, abilities, steps, needsModlysWord } = await planDownload(context, request)
  refuseIfLost(folder)
  const download: Download = {
    repoId: [...new Set(steps.map(repositoriesOf))].join(', '),
    modelId,
    skipPrefixes: request.skipPrefixes,
    eventCount: 0,
    result: null,
    complete: false,
    variant: steps.find(({ variant }) => variant)?.variant ?? null,
    folder: folder.path && join(folder.path, modelId),
    bytes: null,
  }
  const onEvent = (event: JsonObject) => {
    download.eventCount++
    download.result = event
  }
  try {
    for (const step of steps) {
      await withWeightsLock(context, folder, step.target, async () => {
        await runTransfer(context, step, { folder, abilities, onEvent })
        await requireChecks(folder, step)
      })
    }
    if (needsModlysWord) await confirmDownloadWithModly(context, download)
  } catch (error) {
    throw error instanceof ModlyError && error.kind === 'DOWNLOAD_FAILED'
      ? error.with({ data: download })
      : error
  }
  const targets = steps.map(({ target }) => target)
  return { ...download, complete: true, bytes: await measureTargets(folder, targets) }
}

import type { Context } from '../../base/context.js'
import { invalid, ModlyError } from '../../base/errors.js'
import { fetchDownloadAbilities } from '../../modly/downloads/abilities.js'
import { requireBackend } from '../../modly/health.js'
import { findModelsFolder, refuseIfLost } from '../../modly/models-folder.js'
import type { Manifest } from '../manifest.js'
import { type Download, downloadWeights } from './download.js'
import { downloadCommand } from './judge.js'
import { fallbackLayoutOf, hasDownloads, layoutOf } from './layout.js'
import { requireSupport } from './too-old.js'

export interface PlannedDownload {
  modelId: string
  variant: string | undefined
}

/** What `ext install --download` will fetch. `variant` applies to the nodes that have it. */
export function planExtensionWeights(manifest: Manifest, variant: string | undefined): PlannedDownload[] {
  const nodes = manifest.type === 'model' ? manifest.nodes : []
  const models = nodes.map((node) => ({ modelId: node.fullId, layout: layoutOf(manifest, node) }))
  const variants = [...new Set(models.flatMap(({ layout }) => layout.variants.map(({ id }) => id)))]
  const isWanted = (id: string) => id.toLowerCase() === variant?.toLowerCase()
  if (variant && !variants.some(isWanted)) {
    throw invalid(`${manifest.id} has no variant "${variant}".`, {
      field: 'variant',
      reason: 'unknown_variant',
      variants,
      hint: variants.length > 0 ? `It has ${variants.join(', ')}.` : 'Leave --variant out.',
    })
  }
  return models
    .filter(({ layout }) => hasDownloads(layout))
    .map(({ modelId, layout }) => ({
      modelId,
      variant: (layout.variants.find(({ id }) => isWanted(id)) ?? layout.defaultVariant)?.id,
    }))
}

/** Asked before a setup of many minutes, and not after it. */
export async function requireDownloader(context: Context, manifest: Manifest): Promise<void> {
  await requireBackend(context).catch((error: unknown) => {
    if (!(error instanceof ModlyError)) throw error
    throw error.with({
      hint: 'Modly does the downloading. Open it or run `modly backend start`, or leave --download out.',
    })
  })
  refuseIfLost(await findModelsFolder(context))
  const abilities = await fetchDownloadAbilities(context)
  for (const node of manifest.nodes) {
    const fallback = abilities.takesSources ? undefined : fallbackLayoutOf(manifest, node)
    requireSupport(node.fullId, fallback ?? layoutOf(manifest, node), abilities)
  }
}

/** Fetches the weights of an extension that was just installed. A failure names the commands that finish the job. */
export async function downloadExtensionWeights(
  context: Context,
  planned: PlannedDownload[],
  { extensionsDir, isLoaded }: { extensionsDir: string; isLoaded: boolean },
): Promise<Download[]> {
  const downloads: Download[] = []
  try {
    if (!isLoaded && planned.length > 0) {
      throw new ModlyError(
        'DOWNLOAD_FAILED',
        'The weights were not downloaded, because Modly has not loaded the extension.',
        {
          hint: 'Run `modly ext reload` when no run is going.',
          details: { reason: 'not_loaded' },
        },
      )
    }
    for (const { modelId, variant } of planned)
      downloads.push(
        await downloadWeights(context, { model: modelId, variant, skipPrefixes: [], extensionsDir }),
      )
    return downloads
  } catch (error) {
    if (!(error instanceof ModlyError)) throw error
    const commands = planned
      .slice(downloads.length)
      .map(({ modelId, variant }) => downloadCommand(context, modelId, variant))
    throw error.with({
      hint: `${error.hint} The extension is installed. To finish, run ${commands.join(' and ')}.`,
    })
  }
}

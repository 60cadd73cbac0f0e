import type { Context } from '../../base/context.js'
import { invalid } from '../../base/errors.js'
import { didYouMean, nearMatches } from '../../base/text/suggest.js'
import { fetchDownloadAbilities } from '../../modly/downloads/abilities.js'
import { isModlyElsewhere } from '../../modly/location.js'
import { type ModelsFolder, findModelsFolder, relativePathFault } from '../../modly/models-folder.js'
import type { Model } from '../../modly/models.js'
import { type InstalledExtension, listInstalled } from '../installed.js'
import { type Manifest, textOf } from '../manifest.js'
import { fallbackLayoutOf, layoutOf, listedLayout, type Variant, type WeightsLayout } from './layout.js'

/** A model, as Modly's list and its manifest together tell of it. */
export interface KnownModel {
  id: string
  layout: WeightsLayout
  /** Absent while Modly is down, or has not loaded it. */
  listed: Model | undefined
  /** Absent where its extension is not on this machine. */
  manifest: Manifest | undefined
}

export interface WeightsCatalog {
  folder: ModelsFolder
  models: KnownModel[]
}

/** Joins Modly's list, which is empty while it is down, with the manifests on this machine if Modly is on it too. */
export async function readWeightsCatalog(
  context: Context,
  listedModels: Model[],
  extensions?: InstalledExtension[],
): Promise<WeightsCatalog> {
  const [folder, installed] = await Promise.all([
    findModelsFolder(context),
    extensions ?? ((await isModlyElsewhere(context)) ? [] : listInstalled(context)),
  ])
  const models = new Map<string, KnownModel>()
  for (const listed of listedModels) {
    const { id } = listed
    models.set(id, { id, listed, manifest: undefined, layout: listedLayout(textOf(listed.hf_repo)) })
  }
  for (const { manifest } of installed) {
    if (manifest?.type !== 'model') continue
    for (const node of manifest.nodes) {
      const { fullId: id } = node
      const listed = models.get(id)?.listed
      const fallback = listed && fallbackLayoutOf(manifest, node)
      const fallsBack = fallback && !(await fetchDownloadAbilities(context)).takesSources
      models.set(id, { id, listed, manifest, layout: fallsBack ? fallback : layoutOf(manifest, node) })
    }
  }
  return { folder, models: [...models.values()].filter(({ id }) => !relativePathFault(id)) }
}

export function requireVariant({ id: modelId, layout, manifest }: KnownModel, wanted: string): Variant {
  const variant = layout.variants.find(({ id }) => id.toLowerCase() === wanted.toLowerCase())
  if (variant) return variant
  const variants = layout.variants.map(({ id }) => id)
  const refuse = (message: string, hint: string) =>
    invalid(message, { field: 'variant', reason: 'unknown_variant', modelId, variants, hint })
  if (variants.length > 0) {
    const hint = `${didYouMean(nearMatches(wanted, variants).slice(0, 1))}It has ${variants.join(', ')}.`
    throw refuse(`${modelId} has no variant "${wanted}".`, hint)
  }
  if (manifest) throw refuse(`${modelId} has no variants.`, 'Leave --variant out.')
  throw refuse(
    `The variants of ${modelId} are unknown, because its manifest is not on this machine.`,
    "Run this on Modly's machine, with MODLY_USER_DATA_DIR set to its folder if that is not the usual one.",
  )
}

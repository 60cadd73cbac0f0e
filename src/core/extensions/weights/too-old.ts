import { ModlyError } from '../../base/errors.js'
import type { DownloadAbilities } from '../../modly/downloads/abilities.js'
import type { WeightsLayout } from './layout.js'

/** A manifest's key, and the release of Modly that can download it. */
export interface Unsupported {
  feature: string
  release: string
}

/** What a layout declares that this Modly cannot download. */
export function findUnsupported(
  { own, groups, variants }: WeightsLayout,
  { takesSources, filtersFiles }: DownloadAbilities,
): Unsupported | undefined {
  if (own && !takesSources) return { feature: 'model_sources', release: '0.4.3' }
  if (groups.length > 0 && !takesSources) return { feature: 'weight_groups', release: '0.4.3' }
  if (variants.length > 0 && !filtersFiles) return { feature: 'weight_variants', release: '0.4.1' }
  return undefined
}

export function requireSupport(modelId: string, layout: WeightsLayout, abilities: DownloadAbilities): void {
  const unsupported = findUnsupported(layout, abilities)
  if (!unsupported) return
  const { feature, release } = unsupported
  throw new ModlyError(
    'BACKEND_TOO_OLD',
    `${modelId} declares its weights with ${feature}, which this Modly cannot download.`,
    {
      hint: `Update Modly to ${release} or later, then run the command again.`,
      details: { modelId, feature },
    },
  )
}

import * as z from 'zod'

import { readCount } from '../../base/text/counts.js'
import type { Finishing, Prospect } from '../finishing.js'
import { option, type Purpose, type ValuesOf } from '../option.js'
import type { placementOptions } from '../placement/options.js'

export const assetOptions = {
  faces: option(z.int().min(1), {
    help: 'Simplify to at most this many triangles, such as 5000, 20k or 1.5M.',
    brief: 'Simplify to at most this many triangles.',
    read: readCount,
  }),
}
type AssetOptions = ValuesOf<typeof assetOptions & typeof placementOptions>

export const ASSET_PURPOSES = {} satisfies Record<string, Purpose<AssetOptions>>

export function checkAsset(_finishing: Finishing, _prospect: Prospect): void {}

/** The files that are written beside `out`, as far as the options tell. */
export function furtherFiles(_finishing: Finishing, _out: string): string[] {
  return []
}

export const assetReport = {}

/** What `mesh inspect` says of a file as an asset, and the codes of the problems that it finds. */
export const assetFacts = {}
export const ASSET_PROBLEMS = [] as const

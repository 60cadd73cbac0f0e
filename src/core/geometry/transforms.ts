import { prepareAsset, simplify } from './assets/transforms.js'
import { paintFromPicture, turnByPicture } from './paint/transforms.js'
import { setOrigin, setSizeAndAxes, turnAsAsked } from './placement/placement.js'
import { makeSolid, paintFilaments } from './printable/transforms.js'
import type { Transform } from './work.js'

/** All of finishing, in order. */
export const TRANSFORMS: Transform[] = [
  turnByPicture,
  turnAsAsked,
  setSizeAndAxes,
  makeSolid,
  simplify,
  setOrigin,
  paintFromPicture,
  paintFilaments,
  prepareAsset,
]

import type { Sharp } from 'sharp'

import { invalid, messageOf } from '../../base/errors.js'
import type { Pixels } from './raster.js'

/** Three pixels for each cell of the finest grid that a picture is inflated on. */
const LONGEST_SIDE = 1536

/** A picture as 8-bit sRGB, no larger than the work needs. Damage in the middle of a file shows only here. */
export async function toPixels(image: Sharp, longestSide = LONGEST_SIDE): Promise<Pixels> {
  const { data, info } = await image
    .clone()
    .resize(longestSide, longestSide, { fit: 'inside', withoutEnlargement: true, kernel: 'mitchell' })
    .toColourspace('srgb')
    .ensureAlpha()
    .raw({ depth: 'uchar' })
    .toBuffer({ resolveWithObject: true })
    .catch((error: unknown) => {
      throw invalid(`The image is damaged and cannot be decoded: ${messageOf(error).split('\n')[0] ?? ''}`, {
        field: 'image',
        reason: 'damaged_image',
        hint: 'Download or save the picture again.',
      })
    })
  return { width: info.width, height: info.height, rgba: data }
}

import sharp, { type Sharp } from 'sharp'

import { invalid, messageOf } from '../../base/errors.js'
import { LIMITS } from '../../base/limits.js'
import type { Pixels } from './raster.js'

/** Three pixels for each cell of the finest grid. */
const LONGEST_SIDE = 1536

export async function toPixels(image: Sharp, longestSide = LONGEST_SIDE): Promise<Pixels> {
  const { data, info } = await image
    .resize(longestSide, longestSide, { fit: 'inside', withoutEnlargement: true, kernel: 'mitchell' })
    .toColourspace('srgb')
    .ensureAlpha()
    .raw({ depth: 'uchar' })
    .toBuffer({ resolveWithObject: true })
  return { width: info.width, height: info.height, rgba: data }
}

/** Any picture as upright 8-bit sRGB, no larger than the work needs. */
export async function decodePicture(image: Buffer): Promise<Pixels> {
  try {
    return await toPixels(
      sharp(image, { limitInputPixels: LIMITS.imagePixels, failOn: 'error' }).autoOrient(),
    )
  } catch (error) {
    throw invalid(`The image is damaged and cannot be decoded: ${messageOf(error).split('\n')[0] ?? ''}`, {
      field: 'image',
      reason: 'damaged_image',
      hint: 'Download or save the picture again.',
    })
  }
}

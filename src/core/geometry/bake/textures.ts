import sharp from 'sharp'

import type { Context } from '../../base/context.js'
import { ignoring } from '../../base/debug.js'
import { LIMITS } from '../../base/limits.js'
import { type Mesh, type Sampler, type TextureImage, WRAP } from '../mesh.js'

/** A decoded texture, three bytes a texel. */
export interface Texels {
  width: number
  height: number
  rgb: Uint8Array
}

/** Up to this many textures keep their full detail. More share the same memory. */
const DETAILED_TEXTURES = 4

export async function decodeTexture({ bytes }: TextureImage, side: number): Promise<Texels> {
  const { data, info } = await sharp(bytes, { limitInputPixels: LIMITS.imagePixels, failOn: 'error' })
    .resize(side, side, { fit: 'inside', withoutEnlargement: true })
    .toColourspace('srgb')
    .removeAlpha()
    .raw({ depth: 'uchar' })
    .toBuffer({ resolveWithObject: true })
  return { width: info.width, height: info.height, rgb: data }
}

/** The colour textures, at most `detail` texels a side. One that cannot be decoded is left out, with a warning. */
export async function decodeTextures(
  context: Context,
  { parts }: Mesh,
  detail: number,
): Promise<Map<TextureImage, Texels>> {
  const images = new Set(
    parts.flatMap(({ uvs, material }) => (uvs && material?.textures.baseColor?.image) ?? []),
  )
  const side = Math.ceil(detail * Math.min(1, Math.sqrt(DETAILED_TEXTURES / images.size)))
  const decoded = new Map<TextureImage, Texels>()
  for (const image of images) {
    context.signal.throwIfAborted()
    const texels = await decodeTexture(image, side).catch(ignoring('decoding a texture'))
    if (texels) decoded.set(image, texels)
  }
  if (decoded.size < images.size) {
    context.warn({
      code: 'TEXTURE_UNREADABLE',
      message: 'A texture is damaged or too large, so its colours are left out.',
    })
  }
  return decoded
}

function wrap(texel: number, length: number, mode: number | undefined): number {
  if (texel >= 0 && texel < length) return texel
  if (mode === WRAP.clamp) return texel < 0 ? 0 : length - 1
  const period = mode === WRAP.mirror ? 2 * length : length
  const folded = ((texel % period) + period) % period
  return folded < length ? folded : period - 1 - folded
}

/** Multiplies `color` by the texture at u, v, blending the four nearest texels. */
export function applyTexture(
  { width, height, rgb }: Texels,
  sampler: Sampler,
  u: number,
  v: number,
  color: Float64Array,
): void {
  const x = u * width - 0.5
  const y = v * height - 0.5
  const column = Math.floor(x)
  const row = Math.floor(y)
  const left = wrap(column, width, sampler.wrapS) * 3
  const right = wrap(column + 1, width, sampler.wrapS) * 3
  const upper = wrap(row, height, sampler.wrapT) * width * 3
  const lower = wrap(row + 1, height, sampler.wrapT) * width * 3
  const across = x - column
  for (let channel = 0; channel < 3; channel++) {
    const above = rgb[upper + left + channel]! * (1 - across) + rgb[upper + right + channel]! * across
    const below = rgb[lower + left + channel]! * (1 - across) + rgb[lower + right + channel]! * across
    color[channel]! *= (above + (below - above) * (y - row)) / 255
  }
}

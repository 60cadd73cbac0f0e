import type { Texture } from '@gltf-transform/core'
import { EXTTextureWebP } from '@gltf-transform/extensions'
import { getTextureChannelMask, listTextureSlots } from '@gltf-transform/functions'
import sharp from 'sharp'

import { LIMITS } from '../../base/limits.js'
import { pad } from '../bake/pad.js'
import { createCoverage, visitTexels } from '../bake/texels.js'
import { once } from '../memoize.js'
import { type Mesh, type Part, TEXTURE_SLOTS, type TextureImage, type TextureSlot } from '../mesh.js'
import type { Scene } from '../scene/load.js'

export interface Encoding {
  /** The longest side. */
  side: number
  quality: number
  /** JPEG stands for PNG too, which a texture with transparency gets. */
  type: 'webp' | 'jpeg' | 'png'
}

const ALPHA = 0x0001
/** A file this small is a palette or a pattern, which is not worth blurring. */
const FEW_BYTES = 4000

/** KTX2 is for the GPU, and cannot be opened here. */
export const isPicture = (texture: Texture) =>
  /^image\/(png|jpeg|webp)$/.test(texture.getMimeType()) && longestSide(texture) > 0

export const longestSide = (texture: Texture) => Math.max(0, ...(texture.getSize() ?? []))

export const imageOf = (texture: Texture): TextureImage => ({
  bytes: texture.getImage()!,
  mimeType: texture.getMimeType() as TextureImage['mimeType'],
})

/** The slot that decides how a texture is judged. Those of extensions have none. */
export const slotOf = (texture: Texture): TextureSlot | undefined =>
  TEXTURE_SLOTS.find((slot) => listTextureSlots(texture).includes(`${slot}Texture`))

export const imageIn = ({ material }: Part, slot: TextureSlot) => material?.textures[slot]?.image

/** The parts that show a texture, if nothing else can. */
export function partsShowing(scene: Scene, mesh: Mesh, texture: Texture): Part[] | undefined {
  const isShown = (image?: TextureImage) => image && Buffer.compare(image.bytes, texture.getImage()!) === 0
  const isAllInMesh =
    scene.getRoot().listScenes().length === 1 &&
    !['KHR_materials_variants', 'KHR_texture_transform'].some((name) => scene.hasExtension(name)) &&
    listTextureSlots(texture).every((name) => TEXTURE_SLOTS.some((slot) => name === `${slot}Texture`))
  const parts = mesh.parts.filter((part) => TEXTURE_SLOTS.some((slot) => isShown(imageIn(part, slot))))
  return isAllInMesh ? parts : undefined
}

async function decode(texture: Texture, parts?: Part[]) {
  const opened = sharp(texture.getImage()!, {
    limitInputPixels: LIMITS.imagePixels,
    ignoreIcc: true,
  }).toColourspace('srgb')
  const usesAlpha = (getTextureChannelMask(texture) & ALPHA) !== 0
  const { data, info } = await (usesAlpha ? opened : opened.removeAlpha())
    .raw({ depth: 'uchar' })
    .toBuffer({ resolveWithObject: true })
  const { width, height, channels } = info
  const mapped = parts?.flatMap(({ uvs, indices }) => (uvs ? { uvs, indices } : [])) ?? []
  if (mapped.length > 0 && mapped.every(({ uvs }) => uvs.every((value) => value > -0.001 && value < 1.001))) {
    const coverage = createCoverage(width, height)
    visitTexels(mapped, coverage, () => () => undefined)
    pad(data, channels, coverage)
  }
  return { data, raw: { width, height, channels } }
}

/**
 * Gives a function that encodes a texture anew, or leaves it where that gains little. If `parts` are all that show
 * it, the texels that they do not use are smoothed, and then cost next to nothing.
 */
export function encoderFor(texture: Texture, parts?: Part[]) {
  const [original, ownSide] = [imageOf(texture), longestSide(texture)]
  const isColor = listTextureSlots(texture).every((slot) => /color|emissive/i.test(slot))
  const decoded = once(() => decode(texture, parts))
  return async ({ side, quality, type }: Encoding): Promise<TextureImage> => {
    const mayStay = ownSide <= side && (type === 'webp' || original.mimeType !== 'image/webp')
    if (mayStay && (type === 'png' || original.bytes.length < FEW_BYTES)) return original
    const { data, raw } = await decoded()
    const used = type === 'jpeg' && raw.channels === 4 ? 'png' : type
    const options = {
      png: {},
      jpeg: {
        quality,
        mozjpeg: quality < 90,
        chromaSubsampling: isColor && quality < 90 ? '4:2:0' : '4:4:4',
      },
      webp: { quality, smartSubsample: quality >= 80 },
    }
    const bytes = await sharp(data, { raw })
      .resize(side, side, { fit: 'inside', withoutEnlargement: true })
      .toFormat(used, options[used])
      .toBuffer()
    return mayStay && bytes.length > original.bytes.length * (quality > 90 ? 0.7 : 1)
      ? original
      : { bytes, mimeType: `image/${used}` }
  }
}

export function setImage(texture: Texture, { bytes, mimeType }: TextureImage): void {
  texture.setImage(bytes).setMimeType(mimeType).setURI('')
}

/** Call it after textures have changed their type. */
export function declareWebp(scene: Scene): void {
  const textures = scene.getRoot().listTextures()
  if (textures.some((texture) => texture.getMimeType() === 'image/webp'))
    scene.createExtension(EXTTextureWebP).setRequired(true)
  else scene.disposeExtension(EXTTextureWebP.EXTENSION_NAME)
}

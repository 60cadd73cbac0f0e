import type { Texture } from '@gltf-transform/core'

import type { Context } from '../../base/context.js'
import { prepareSurface } from '../bake/surface.js'
import { decodeTexture, decodeTextures } from '../bake/textures.js'
import { memoize, once } from '../memoize.js'
import {
  countTriangles,
  countVertices,
  type Mesh,
  TEXTURE_SLOTS,
  type TextureImage,
  type TextureSlot,
  type Vector,
} from '../mesh.js'
import type { Scene } from '../scene/load.js'
import { damageMeterFor } from '../simplify/damage.js'
import { simplifierFor } from '../simplify/simplify.js'
import type { Ladder } from './choose.js'
import { LooksMeter, lossBetween, textureLossBetween } from './looks.js'
import {
  type Encoding,
  encoderFor,
  imageIn,
  imageOf,
  isPicture,
  longestSide,
  partsShowing,
  slotOf,
} from './textures.js'

/** Each rung keeps this share of the triangles of the one above. */
const SHARE_KEPT = 0.8
const FEWEST_TRIANGLES = 48
/** The search begins at no more than these, since larger rungs are slow to try and seldom needed. */
const START = { triangles: 25_000, side: 1024 }
/** A fault in another kind of map shows about as much as it would in a colour this bright. */
const MAP_TINT: Vector = [0.6, 0.6, 0.6]
const DETAIL = 2048
/** The share of the largest side, and the quality. */
// prettier-ignore
const TEXTURE_RUNGS = [
  [1, 92], [1, 82], [1, 68], [3 / 4, 68], [1 / 2, 72], [1 / 2, 55], [3 / 8, 55], [1 / 4, 60], [3 / 16, 55], [1 / 8, 55], [1 / 16, 55],
] as const

export interface TextureStyle {
  type: Encoding['type']
  mostSide: number
  /** Whether sides may only be halved, as a game's mipmaps like. */
  onlyHalves: boolean
}

/** Each way in which a mesh can be made smaller, with what each step saves and how much it shows. */
export async function laddersFor(context: Context, scene: Scene, mesh: Mesh, style: TextureStyle) {
  const decoding = decodeTextures(context, mesh, DETAIL)
  const meter = new LooksMeter(mesh)
  const colors = await decoding
  const surfacesOf = ({ parts }: Mesh) => parts.map((part) => prepareSurface(part, colors))
  const reference = meter.shade(meter.own, surfacesOf(mesh))

  function shapeLadder() {
    const simplify = simplifierFor(mesh, context.signal)
    const measureDamage = once(() => damageMeterFor(mesh))
    const budgets = [countTriangles(mesh)]
    while (budgets.at(-1)! * SHARE_KEPT >= FEWEST_TRIANGLES)
      budgets.push(Math.floor(budgets.at(-1)! * SHARE_KEPT))
    const rung = memoize(async (level: number) => {
      const simpler = (await simplify(budgets[level]!)).mesh
      const loss =
        simpler === mesh ? 0 : lossBetween(reference, meter.shade(meter.look(simpler), surfacesOf(simpler)))
      const isRuined = once(() => level > 0 && measureDamage()(simpler) !== undefined)
      return { size: countVertices(simpler) + countTriangles(simpler) / 6, loss, isRuined }
    })
    return {
      budgets,
      rung,
      levels: budgets.length,
      start: budgets.findIndex((budget) => budget <= START.triangles),
    }
  }

  /** Every kind of map is judged by drawing it as the colour. */
  function textureLadder(slot: TextureSlot, textures: Texture[]) {
    const largest = Math.min(Math.max(...textures.map(longestSide)), style.mostSide)
    const encodings = TEXTURE_RUNGS.filter(([share]) => !style.onlyHalves || Math.log2(share) % 1 === 0).map(
      ([share, quality]): Encoding => ({
        side: Math.max(Math.round(largest * share), 16),
        quality,
        type: style.type,
      }),
    )
    const encoders = textures.map((texture) => encoderFor(texture, partsShowing(scene, mesh, texture)))
    const numberOf = memoize((image?: TextureImage) =>
      textures.findIndex((texture) => image && Buffer.compare(image.bytes, texture.getImage()!) === 0),
    )
    const draw = async (images: TextureImage[]) => {
      const texels = await Promise.all(images.map((image) => decodeTexture(image, DETAIL)))
      const surfaces = surfacesOf(mesh).map((surface) => ({
        ...surface,
        ...(slot !== 'baseColor' && { tint: MAP_TINT }),
        texels: texels[numberOf(imageIn(surface.part, slot))],
      }))
      return meter.shade(meter.own, surfaces)
    }
    const before = once(async () => (slot === 'baseColor' ? reference : draw(textures.map(imageOf))))
    const rung = memoize(async (level: number) => {
      const images = await Promise.all(encoders.map((encode) => encode(encodings[level]!)))
      const size = images.reduce((sum, { bytes }) => sum + bytes.length, 0)
      return { size, images, loss: textureLossBetween(await before(), await draw(images)) }
    })
    const start = encodings.findIndex(({ side, quality }) => side <= START.side && quality < 80)
    return { slot, textures, encodings, rung, levels: encodings.length, start: Math.max(start, 0) }
  }

  const pictures = scene.getRoot().listTextures().filter(isPicture)
  const maps = TEXTURE_SLOTS.flatMap((slot) => {
    const textures = pictures.filter((texture) => slotOf(texture) === slot)
    return textures.length > 0 ? textureLadder(slot, textures) : []
  })
  return { shape: shapeLadder() satisfies Ladder, maps: maps satisfies Ladder[], coverage: meter.coverage }
}

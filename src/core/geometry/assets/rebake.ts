import { setImmediate as breathe } from 'node:timers/promises'

import { type Material, TextureInfo } from '@gltf-transform/core'
import { listTextureInfoByMaterial } from '@gltf-transform/functions'
import sharp from 'sharp'

import type { Context } from '../../base/context.js'
import { createCoverage, uvArea, visitTexels } from '../bake/texels.js'
import { once } from '../memoize.js'
import { countTriangles, type Mesh, TEXTURE_SLOTS, type TextureSlot } from '../mesh.js'
import { SLOT_NAMES } from '../scene/build.js'
import type { Scene } from '../scene/load.js'
import { shapeOf } from '../scene/primitives.js'
import { surfaceArea } from '../shape/measure.js'
import { placeCopies } from '../shape/transform.js'
import { type BakedMap, bakeMaps } from './bake-maps.js'
import { UV_TRANSFORM } from './clean.js'
import { BakeSource } from './source.js'
import { isPicture, longestSide } from './textures.js'
import {
  giveNormals,
  giveTangents,
  listPlacedPrimitives,
  type PlacedPrimitive,
  unwrapAnew,
  valuesOf,
} from './vertices.js'

export interface BakeRequest {
  /** The mesh in all its detail, in the scene's place. */
  source: Mesh
  /** The scene's UVs no longer fit its textures. */
  hasMovedSeams: boolean
  addsNormalMap: boolean
  /** Whether vertex colours are to become a texture. */
  bakesColors: boolean
  mostSide: number
  /** Only the normal map is wanted, in the UVs that there are. */
  keepsUvs?: boolean | undefined
}

const SIDES = { least: 64, leastForAll: 512, most: 2048 }
/** Of a map, for each triangle of the source whose detail it holds. */
const TEXELS_PER_TRIANGLE = { normal: 3, color: 8 }
const OVERLAP_TRIAL_SIDE = 256

const textureIn = (material: Material, slot: TextureSlot) => material[`get${SLOT_NAMES[slot]}Texture`]()
const uvsOf = ({ primitive }: PlacedPrimitive) => valuesOf(primitive, 'TEXCOORD_0')
const isTiled = (target: PlacedPrimitive) => uvsOf(target)?.some((value) => value < -0.01 || value > 1.01)
const placed = ({ primitive, matrix }: PlacedPrimitive) => placeCopies(shapeOf(primitive)!, [matrix])
const areaOf = (targets: PlacedPrimitive[]) =>
  targets.reduce((sum, target) => sum + surfaceArea(placed(target)), 0)

function targetsByMaterial(scene: Scene): Map<Material, PlacedPrimitive[]> {
  const byMaterial = new Map<Material, PlacedPrimitive[]>()
  for (const target of listPlacedPrimitives(scene)) {
    const material = target.primitive.getMaterial()
    if (material) byMaterial.set(material, [...(byMaterial.get(material) ?? []), target])
  }
  return byMaterial
}

/** Whether new UVs would serve all that the material shows, and all that shows it. */
function canBeBaked(material: Material, targets: PlacedPrimitive[]): boolean {
  const textures = TEXTURE_SLOTS.flatMap((slot) => textureIn(material, slot) ?? [])
  const infos = listTextureInfoByMaterial(material)
  return (
    infos.length === textures.length &&
    infos.every((info) => info.getTexCoord() === 0) &&
    textures.every(isPicture) &&
    material.listParents().length === targets.length + 1 &&
    targets.every(({ primitive }) => primitive.listExtensions().length === 0)
  )
}

/** Whether each point has texels of its own, as a normal map needs. Mirrored halves and palettes share theirs. */
function hasOwnTexels(material: Material, targets: PlacedPrimitive[]): boolean {
  if (
    !targets.every(uvsOf) ||
    listTextureInfoByMaterial(material).some((info) => info.getExtension(UV_TRANSFORM))
  )
    return false
  const mapped = targets.map((target) => ({
    uvs: uvsOf(target)!,
    indices: shapeOf(target.primitive)!.indices,
  }))
  const area = mapped.reduce((sum, one) => sum + uvArea(one), 0)
  let inside = 0
  visitTexels(mapped, createCoverage(OVERLAP_TRIAL_SIDE), () => (_texel, _corner, a, b, c) => {
    if (a * b * c > 0) inside++
  })
  return area > 0.15 && inside / OVERLAP_TRIAL_SIDE ** 2 > area * 0.95
}

async function setMap(scene: Scene, material: Material, { slot, channels, pixels }: BakedMap, side: number) {
  const picture = sharp(pixels, { raw: { width: side, height: side, channels } })
  const isPhoto = channels === 3
  const image = await (
    isPhoto ? picture.jpeg({ quality: 94, chromaSubsampling: '4:4:4' }) : picture.png()
  ).toBuffer()
  const former = textureIn(material, slot)
  const texture = scene
    .createTexture(slot)
    .setImage(image)
    .setMimeType(isPhoto ? 'image/jpeg' : 'image/png')
  const { LINEAR, LINEAR_MIPMAP_LINEAR } = TextureInfo.MinFilter
  material[`set${SLOT_NAMES[slot]}Texture`](texture)
  material[`get${SLOT_NAMES[slot]}TextureInfo`]()!
    .setMagFilter(LINEAR as 9729)
    .setMinFilter(LINEAR_MIPMAP_LINEAR!)
    .setExtension(UV_TRANSFORM, null)
  if (former?.listParents().length === 1) former.dispose()
  if (slot === 'baseColor') material.setBaseColorFactor([1, 1, 1, 1])
  if (slot === 'normal') material.setNormalScale(1)
}

/** What to bake for one material, and whether its UVs can stay. */
function planFor(material: Material, targets: PlacedPrimitive[], request: BakeRequest) {
  const own = TEXTURE_SLOTS.filter((slot) => textureIn(material, slot))
  const hasColors = targets.some(({ primitive }) => primitive.getAttribute('COLOR_0'))
  const isStale = request.hasMovedSeams && own.length > 0
  const mustUnwrap = hasColors && request.bakesColors
  // A tiled texture has more texels on the surface than any one atlas could hold.
  const isPossible =
    canBeBaked(material, targets) && (mustUnwrap || own.length === 0 || !targets.some(isTiled))
  const unwraps =
    isPossible &&
    !(request.keepsUvs && targets.every(uvsOf)) &&
    (mustUnwrap ||
      isStale ||
      (request.addsNormalMap && (targets.some(isTiled) || !hasOwnTexels(material, targets))))
  const slots = new Set<TextureSlot>(unwraps ? own : [])
  if (unwraps && hasColors && (mustUnwrap || slots.has('baseColor'))) slots.add('baseColor')
  if (isPossible && request.addsNormalMap) slots.add('normal')
  return { slots: [...slots], unwraps, hasColors, staysStale: isStale && !unwraps }
}

/** Bakes the scene's maps anew from a more detailed mesh, as far as is asked. Gives the slots that were baked. */
export async function rebake(context: Context, scene: Scene, request: BakeRequest) {
  const { source, mostSide } = request
  const load = once(async () => (await giveNormals(scene), BakeSource.load(context, source)))
  const byMaterial = targetsByMaterial(scene)
  const wholeArea = areaOf([...byMaterial.values()].flat()) || 1
  const baked = new Set<TextureSlot>()
  let staysStale = false
  for (const [material, targets] of byMaterial) {
    const { slots, unwraps, hasColors, ...plan } = planFor(material, targets, request)
    staysStale ||= plan.staysStale
    if (slots.length === 0) continue
    context.progress({ message: 'Baking textures' })
    await breathe(undefined, { signal: context.signal })
    const from = await load()
    const texels = countTriangles(source) * TEXELS_PER_TRIANGLE[hasColors ? 'color' : 'normal']
    const forDetail = Math.sqrt((Math.max(texels, SIDES.leastForAll ** 2 * 2) * areaOf(targets)) / wholeArea)
    const formerSides = slots.flatMap((slot) => textureIn(material, slot) ?? []).map(longestSide)
    const wanted = 2 ** Math.round(Math.log2(Math.max(forDetail, SIDES.least, ...formerSides)))
    const side = Math.min(wanted, mostSide, Math.max(SIDES.most, ...formerSides))

    if (unwraps) await unwrapAnew(scene, targets, side)
    if (slots.includes('normal'))
      for (const { primitive } of targets) giveTangents(scene, primitive.setAttribute('TANGENT', null))
    const maps = bakeMaps(from, targets, slots, side, material.getAlphaMode() !== 'OPAQUE')
    await Promise.all(maps.map((map) => setMap(scene, material, map, side)))
    if (slots.includes('baseColor'))
      for (const { primitive } of targets) primitive.setAttribute('COLOR_0', null)
    for (const slot of slots) baked.add(slot)
  }
  return { baked: [...baked], staysStale }
}

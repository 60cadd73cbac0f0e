import { type Material, PropertyType } from '@gltf-transform/core'
import type { Transform as UvTransform } from '@gltf-transform/extensions'
import {
  dedup,
  dequantize,
  listTextureInfoByMaterial,
  prune,
  uninstance,
  weld,
} from '@gltf-transform/functions'

import type { Conversion } from '../finishing.js'
import type { Scene } from '../scene/load.js'
import { listPrimitives, setValues, valuesOf } from './vertices.js'

export const UV_TRANSFORM = 'KHR_texture_transform'

/** The one way in which all of a material's textures move its first UVs, if there is one. */
function sharedUvTransform(material: Material) {
  const ways = listTextureInfoByMaterial(material).map((info) => {
    const transform = info.getExtension<UvTransform>(UV_TRANSFORM)
    if (!transform || (transform.getTexCoord() ?? info.getTexCoord()) !== 0) return undefined
    return { offset: transform.getOffset(), rotation: transform.getRotation(), scale: transform.getScale() }
  })
  return new Set(ways.map((way) => JSON.stringify(way))).size === 1 ? ways[0] : undefined
}

/** Moves the UVs as their material says, so that it no longer needs an extension to say so. */
function applyUvTransforms(scene: Scene): void {
  const materials = scene.getRoot().listMaterials()
  if (!scene.hasExtension(UV_TRANSFORM) || scene.hasExtension('KHR_materials_variants')) return
  for (const material of materials) {
    const way = sharedUvTransform(material)
    if (!way) continue
    const [sin, cos] = [Math.sin(way.rotation), Math.cos(way.rotation)]
    for (const primitive of listPrimitives(scene).filter((one) => one.getMaterial() === material)) {
      const moved = valuesOf(primitive, 'TEXCOORD_0')?.map((_, at, uvs) => {
        const [u, v] = [uvs[at & ~1]! * way.scale[0], uvs[at | 1]! * way.scale[1]]
        return at % 2 === 0 ? way.offset[0] + cos * u + sin * v : way.offset[1] - sin * u + cos * v
      })
      if (moved) setValues(scene, primitive, 'TEXCOORD_0', moved)
    }
    for (const info of listTextureInfoByMaterial(material))
      info.setTexCoord(0).setExtension(UV_TRANSFORM, null)
  }
  if (!materials.flatMap(listTextureInfoByMaterial).some((info) => info.getExtension(UV_TRANSFORM)))
    scene.disposeExtension(UV_TRANSFORM)
}

/** Undoes another optimizer's packing, and drops what is repeated or unused. Nodes and their names stay. */
export async function cleanScene(scene: Scene, conversion: Conversion): Promise<void> {
  const isGame = conversion.for === 'game'
  const { ACCESSOR, MATERIAL, TEXTURE } = PropertyType
  await scene.transform(
    dequantize(),
    ...(isGame && scene.hasExtension('EXT_mesh_gpu_instancing') ? [uninstance()] : []),
  )
  applyUvTransforms(scene)
  await scene.transform(
    dedup({ propertyTypes: [TEXTURE] }),
    // A texture of one colour becomes a factor, which may leave UVs unused.
    prune({ propertyTypes: [MATERIAL, TEXTURE], keepExtras: true }),
    // A game may bring its own material, and then wants the UVs.
    prune({ propertyTypes: [ACCESSOR], keepAttributes: isGame, keepExtras: true }),
    weld(),
  )
}

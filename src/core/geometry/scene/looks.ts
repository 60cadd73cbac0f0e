import type { Accessor } from '@gltf-transform/core'

import { toLinear } from '../color.js'
import type { Gltf } from '../gltf/schema.js'
import { isByTrimesh, withoutDefaultGrey } from '../gltf/trimesh.js'
import { once } from '../memoize.js'
import { clamp01 } from '../shape/vertices.js'
import { carry } from './carried.js'
import type { Scene } from './load.js'
import { floatsOf, toShorts } from './primitives.js'

function makeLinear(colors: Accessor): void {
  const width = colors.getElementSize()
  const linear = floatsOf(colors).map((value, at) =>
    at % width === 3 ? clamp01(value) : toLinear(clamp01(value)),
  )
  colors.setArray(toShorts(linear)).setNormalized(true)
}

/** Makes a scene that was just loaded from `json` look in an engine as its maker meant it to. */
export function mendLooks(
  scene: Scene,
  json: Gltf,
  { isMatteByDefault }: { isMatteByDefault: boolean },
): void {
  const root = scene.getRoot()
  for (const [index, material] of root.listMaterials().entries()) {
    const { metallicFactor, metallicRoughnessTexture } = json.materials[index]?.pbrMetallicRoughness ?? {}
    if (metallicFactor === undefined && !metallicRoughnessTexture) {
      if (isMatteByDefault) material.setMetallicFactor(0)
      else carry(material, { isMetalByOmission: true })
    }
    if (isByTrimesh(json) && material.getBaseColorTexture())
      material.setBaseColorFactor(withoutDefaultGrey(material.getBaseColorFactor()))
  }
  const bare = root
    .listMeshes()
    .flatMap((mesh) => mesh.listPrimitives())
    .filter((primitive) => !primitive.getMaterial())
  if (isByTrimesh(json))
    new Set(bare.flatMap((primitive) => primitive.getAttribute('COLOR_0') ?? [])).forEach(makeLinear)
  const matte = once(() => scene.createMaterial().setMetallicFactor(0))
  for (const primitive of bare) primitive.setMaterial(matte())
}

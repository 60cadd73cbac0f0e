import type { Material } from '@gltf-transform/core'

import type { Scene } from '../scene/load.js'
import { listShownMeshes, shapeOf } from '../scene/primitives.js'

const OF_LOOKS = { attribute: /^(TEXCOORD_|COLOR_|TANGENT)/, extension: /^(KHR|EXT)_(materials|texture)_/ }

/** Copies of one mesh lie in different parts of the picture, so each needs its own UVs. */
async function separateCopies(scene: Scene): Promise<void> {
  if (scene.hasExtension('EXT_mesh_gpu_instancing'))
    await scene.transform((await import('@gltf-transform/functions')).uninstance())
  for (const { mesh, nodes } of listShownMeshes(scene)) {
    for (const node of nodes.slice(1)) {
      const copy = mesh.clone()
      for (const shared of copy.listPrimitives()) {
        const own = shared.clone()
        for (const target of own.listTargets()) own.removeTarget(target).addTarget(target.clone())
        copy.removePrimitive(shared).addPrimitive(own)
      }
      node.setMesh(copy)
    }
  }
}

function dropUnusedLooks(scene: Scene): void {
  const root = scene.getRoot()
  for (const material of root.listMaterials().filter((one) => one.listParents().length === 1))
    for (const property of [...material.listExtensions(), material]) property.dispose()
  for (const texture of root.listTextures()) if (texture.listParents().length === 1) texture.dispose()
  if (root.listMaterials().length > 1) return
  for (const extension of root.listExtensionsUsed())
    if (OF_LOOKS.extension.test(extension.extensionName)) extension.dispose()
}

/** Gives all the surfaces that a scene shows one blank material to paint on. Its nodes, rig and animations stay. */
export async function blankScene(scene: Scene): Promise<Material> {
  await separateCopies(scene)
  scene.disposeExtension('KHR_materials_variants')
  const surfaces = listShownMeshes(scene).flatMap(({ mesh }) => mesh.listPrimitives().filter(shapeOf))
  const blank = scene
    .createMaterial('painted')
    .setMetallicFactor(0)
    .setRoughnessFactor(0.8)
    .setDoubleSided(surfaces.some((primitive) => primitive.getMaterial()?.getDoubleSided()))
  for (const primitive of surfaces) {
    primitive.setMaterial(blank)
    for (const owner of [primitive, ...primitive.listTargets()])
      for (const name of owner.listSemantics())
        if (OF_LOOKS.attribute.test(name)) owner.setAttribute(name, null)
  }
  dropUnusedLooks(scene)
  return blank
}

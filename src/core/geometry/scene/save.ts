import { Format, GLB_BUFFER, type JSONDocument } from '@gltf-transform/core'

import { isObject } from '../../base/text/json.js'
import type { Mesh } from '../mesh.js'
import { signature } from '../signature.js'
import { frameGlb } from '../writing/glb.js'
import { restoreForeignExtensions } from './foreign-extensions.js'
import { createIo, type Scene } from './load.js'
import { dropUnusedAccessors } from './primitives.js'

async function encodersFor(scene: Scene) {
  const used = scene
    .getRoot()
    .listExtensionsUsed()
    .map(({ extensionName }) => extensionName)
  const encoders: Record<string, unknown> = {}
  if (used.includes('EXT_meshopt_compression')) {
    const { MeshoptEncoder } = await import('meshoptimizer/encoder')
    await MeshoptEncoder.ready
    encoders['meshopt.encoder'] = MeshoptEncoder
  }
  if (used.includes('KHR_draco_mesh_compression'))
    encoders['draco3d.encoder'] = await (await import('draco3dgltf')).default.createEncoderModule()
  return encoders
}

/** The JSON and the binary chunk of a GLB, before they are framed. */
export async function toGlbParts(scene: Scene): Promise<JSONDocument> {
  dropUnusedAccessors(scene)
  return createIo()
    .registerDependencies(await encodersFor(scene))
    .writeJSON(scene, { format: Format.GLB })
}

/** Sets or removes Modly's mark, which says that the numbers are true metres. */
function markRealSize(scene: Scene, isReal: boolean): void {
  const root = scene.getRoot()
  const shown = root.getDefaultScene() ?? root.listScenes()[0]
  const { modly, ...extras } = shown?.getExtras() ?? {}
  const { real_scale, ...others } = isObject(modly) ? modly : {}
  const marks = { ...others, ...(isReal && { real_scale: { unit: 'm' } }) }
  if (isReal || real_scale !== undefined)
    shown?.setExtras({ ...extras, ...(Object.keys(marks).length > 0 && { modly: marks }) })
}

/** A GLB, in pieces. It is compressed if the scene has that extension. `mesh` tells its unit and up axis. */
export async function encodeScene(scene: Scene, mesh: Mesh): Promise<Uint8Array[]> {
  scene.getRoot().getAsset().generator = signature(mesh, 'glb')
  markRealSize(scene, mesh.unit === 'meter')
  const { json, resources } = await toGlbParts(scene)
  restoreForeignExtensions(scene, json)
  return frameGlb(json, [resources[GLB_BUFFER]!])
}

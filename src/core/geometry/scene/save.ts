import { Format, GLB_BUFFER, type JSONDocument } from '@gltf-transform/core'

import { isObject } from '../../base/text/json.js'
import type { Mesh } from '../mesh.js'
import { shifting } from '../shape/transform.js'
import { signature } from '../signature.js'
import { restoreCarried } from './carried.js'
import { createIo, type Scene } from './load.js'
import { addRootNodes } from './place.js'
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
  const written = await createIo()
    .registerDependencies(await encodersFor(scene))
    .writeJSON(scene, { format: Format.GLB })
  restoreCarried(scene, written.json)
  return written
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

const paddingAfter = (length: number) => -length & 3

function words(...values: (number | string)[]): Buffer {
  const bytes = Buffer.alloc(values.length * 4)
  values.forEach((value, at) =>
    typeof value === 'string' ? bytes.write(value, at * 4) : bytes.writeUInt32LE(value, at * 4),
  )
  return bytes
}

/** glTF-Transform's own framing would copy all data again, and leaves no way to add to the JSON. */
function frameGlb(content: object, binary: Uint8Array): Uint8Array[] {
  const text = JSON.stringify(content)
  const json = Buffer.from(text + ' '.repeat(paddingAfter(Buffer.byteLength(text))))
  const padding = new Uint8Array(paddingAfter(binary.length))
  const length = binary.length + padding.length
  const header = words('glTF', 2, 28 + json.length + length, json.length, 'JSON')
  return [header, json, words(length, 'BIN'), binary, padding]
}

/** A GLB, in pieces. It is compressed if the scene has that extension. `mesh` tells its unit, up axis and offset. */
export async function encodeScene(scene: Scene, mesh: Mesh): Promise<Uint8Array[]> {
  scene.getRoot().getAsset().generator = signature(mesh, 'glb')
  markRealSize(scene, mesh.unit === 'meter')
  if (mesh.offset) addRootNodes(scene, shifting(mesh.offset))
  const { json, resources } = await toGlbParts(scene)
  if (mesh.offset) addRootNodes(scene, shifting(mesh.offset, -1))
  return frameGlb(json, resources[GLB_BUFFER]!)
}

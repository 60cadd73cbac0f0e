import type { GLTF, Material, Property } from '@gltf-transform/core'

import { isObject, type JsonObject } from '../../base/text/json.js'
import { COMPRESSION, KNOWN_EXTENSIONS, type Scene } from './load.js'

/* glTF-Transform drops an extension that it does not know. One that cannot have gone stale is put back as it was. */

/** Keys that may hold the number of something that is numbered anew on writing. */
const RENUMBERED = /texture|image|sampler|accessor|buffer|mesh|primitive|attribute|^(index|indices|source)$/i

function listsOf(scene: Scene): Record<string, Property[]> {
  const root = scene.getRoot()
  return {
    scenes: root.listScenes(),
    nodes: root.listNodes(),
    meshes: root.listMeshes(),
    materials: root.listMaterials(),
    skins: root.listSkins(),
    animations: root.listAnimations(),
    cameras: root.listCameras(),
  }
}

/** Every key in a JSON value, but for those in `extras`, which are kept anyway. */
function keysIn(value: unknown): string[] {
  if (Array.isArray(value)) return value.flatMap(keysIn)
  if (!isObject(value)) return []
  return Object.entries(value).flatMap(([key, inner]) => (key === 'extras' ? [] : [key, ...keysIn(inner)]))
}

function itemsOf(json: object, list: string): JsonObject[] {
  return ((json as JsonObject)[list] ?? []) as JsonObject[]
}

const RESTORERS = new WeakMap<Scene, (written: GLTF.IGLTF) => void>()
const MATERIAL_EXTENSIONS = new WeakMap<Material, Record<string, JsonObject>>()

export function restoreForeignExtensions(scene: Scene, written: GLTF.IGLTF): void {
  RESTORERS.get(scene)?.(written)
  for (const [index, material] of scene.getRoot().listMaterials().entries()) {
    const extensions = MATERIAL_EXTENSIONS.get(material)
    if (!extensions) continue
    const json = written.materials![index]!
    json.extensions = { ...extensions, ...json.extensions }
    written.extensionsUsed = [...new Set([...(written.extensionsUsed ?? []), ...Object.keys(extensions)])]
  }
}

/** Has a material written with extensions that are only numbers, unread. */
export function carryMaterialExtensions(material: Material, extensions: Record<string, JsonObject>): void {
  MATERIAL_EXTENSIONS.set(material, extensions)
}

/** Call it before the scene is changed. It gives the names of the extensions that cannot be restored. */
export function noteForeignExtensions(scene: Scene, source: GLTF.IGLTF): string[] {
  const names = (source.extensionsUsed ?? []).filter(
    (name) => !KNOWN_EXTENSIONS.has(name) && !COMPRESSION.test(name),
  )
  const holders = Object.entries(listsOf(scene)).flatMap(([list, properties]) =>
    properties.map((property, index) => ({ list, property, json: itemsOf(source, list)[index] ?? {} })),
  )
  const valueIn = ({ extensions }: { extensions?: unknown }, name: string) =>
    isObject(extensions) ? extensions[name] : undefined
  const allKeys = names.length > 0 ? keysIn(source) : []
  const kept = names.filter((name) => {
    const values = [source, ...holders.map(({ json }) => json)].flatMap((json) => valueIn(json, name) ?? [])
    const isNowhereElse = values.length === allKeys.filter((key) => key === name).length
    return isNowhereElse && !keysIn(values).some((key) => RENUMBERED.test(key))
  })

  function restore(written: GLTF.IGLTF): void {
    const lists = listsOf(scene)
    const copy = (from: object, to: { extensions?: unknown } | undefined, name: string) => {
      const value = valueIn(from, name)
      if (to && value !== undefined)
        to.extensions = { ...(to.extensions as object | undefined), [name]: value }
    }
    for (const name of kept) {
      copy(source, written, name)
      for (const { list, property, json } of holders.filter((holder) => valueIn(holder.json, name))) {
        copy(json, itemsOf(written, list)[lists[list]!.indexOf(property)], name)
      }
      written.extensionsUsed = [...(written.extensionsUsed ?? []), name]
      if (source.extensionsRequired?.includes(name))
        written.extensionsRequired = [...(written.extensionsRequired ?? []), name]
    }
  }
  RESTORERS.set(scene, restore)
  return names.filter((name) => !kept.includes(name))
}

import type { GLTF, Property } from '@gltf-transform/core'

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

/** Call it before the scene is changed. `restore` then adds to the JSON that is written, and `lost` names the rest. */
export function noteForeignExtensions(scene: Scene, source: GLTF.IGLTF) {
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
  return { restore, lost: names.filter((name) => !kept.includes(name)) }
}

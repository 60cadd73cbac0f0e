import { type GLTF, Material, type Property } from '@gltf-transform/core'

import { isObject, type JsonObject } from '../../base/text/json.js'
import { COMPRESSION, KNOWN_EXTENSIONS, type Scene } from './load.js'

/* glTF-Transform drops an extension that it does not know. One that cannot have gone stale is carried beside the scene. */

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

/** What is written with a property beyond what glTF-Transform holds of it. */
interface Carried {
  extensions?: JsonObject
  /** On the root: those of the extensions that a reader must know. */
  required?: string[]
  /** On a material: its file did not say how metallic it is. It stays so, for a purpose to make matte later. */
  isMetalByOmission?: boolean
}

const CARRIED = new WeakMap<Property, Carried>()

export function carry(property: Property, more: Carried): void {
  CARRIED.set(property, { ...CARRIED.get(property), ...more })
}

/** Each property that can carry something, with its place in `json`. */
function pairUp(scene: Scene, json: object): [Property, JsonObject][] {
  const pairs = Object.entries(listsOf(scene)).flatMap(([list, properties]) =>
    properties.map((property, index): [Property, JsonObject] => [property, itemsOf(json, list)[index] ?? {}]),
  )
  return [[scene.getRoot(), json as JsonObject], ...pairs]
}

const extensionsOf = ({ extensions }: JsonObject) => (isObject(extensions) ? extensions : {})

/** Call it before the scene is changed. It gives the names of the extensions that cannot be carried. */
export function carryForeignExtensions(scene: Scene, source: GLTF.IGLTF): string[] {
  const names = (source.extensionsUsed ?? []).filter(
    (name) => !KNOWN_EXTENSIONS.has(name) && !COMPRESSION.test(name),
  )
  if (names.length === 0) return []
  const pairs = pairUp(scene, source)
  const allKeys = keysIn(source)
  const kept = names.filter((name) => {
    const values = pairs.flatMap(([, json]) => extensionsOf(json)[name] ?? [])
    const isNowhereElse = values.length === allKeys.filter((key) => key === name).length
    return isNowhereElse && !keysIn(values).some((key) => RENUMBERED.test(key))
  })
  for (const [property, json] of pairs) {
    const entries = Object.entries(extensionsOf(json)).filter(([name]) => kept.includes(name))
    if (entries.length > 0) carry(property, { extensions: Object.fromEntries(entries) })
  }
  carry(scene.getRoot(), { required: kept.filter((name) => source.extensionsRequired?.includes(name)) })
  return names.filter((name) => !kept.includes(name))
}

export function restoreCarried(scene: Scene, written: GLTF.IGLTF): void {
  const list = (key: 'extensionsUsed' | 'extensionsRequired', names: string[]) => {
    if (names.length > 0) written[key] = [...new Set([...(written[key] ?? []), ...names])]
  }
  for (const [property, json] of pairUp(scene, written)) {
    const { extensions, required = [], isMetalByOmission } = CARRIED.get(property) ?? {}
    if (extensions) json.extensions = { ...extensions, ...extensionsOf(json) }
    list('extensionsUsed', [...Object.keys(extensions ?? {}), ...required])
    list('extensionsRequired', required)
    // glTF-Transform leaves out a factor of 1, which would make real metal look like an omission.
    if (property instanceof Material && property.getMetallicFactor() === 1 && !isMetalByOmission)
      json.pbrMetallicRoughness = { ...(json.pbrMetallicRoughness as JsonObject), metallicFactor: 1 }
  }
}

export async function cloneScene(scene: Scene): Promise<Scene> {
  const clone = (await import('@gltf-transform/functions')).cloneDocument(scene)
  const twins = pairUp(clone, {})
  pairUp(scene, {}).forEach(([property], at) => carry(twins[at]![0], CARRIED.get(property) ?? {}))
  return clone
}

import { GLB_BUFFER } from '@gltf-transform/core'

import { isOutOfWasmMemory, messageOf, ModlyError } from '../../base/errors.js'
import type { Document } from '../gltf/document.js'
import { gltfShape } from '../gltf/schema.js'
import { malformed } from '../problems.js'
import type { Source } from '../reading/source.js'
import { loadScene, type Scene } from './load.js'
import { toGlbParts } from './save.js'

/** A scene as our own reader takes it, held in memory. */
export async function documentOf(scene: Scene, source = { path: 'scene.glb' } as Source): Promise<Document> {
  const { json, resources } = await toGlbParts(scene)
  return { source, json: gltfShape.parse(json), rawJson: json, unpacked: resources[GLB_BUFFER] }
}

/** The same document with its Draco geometry unpacked. */
export async function unpackDraco(document: Document): Promise<Document> {
  const { source } = document
  try {
    return await documentOf(await loadScene(document), source)
  } catch (error) {
    if (error instanceof ModlyError || isOutOfWasmMemory(error)) throw error
    throw malformed(source.path, `its Draco compression cannot be decoded (${messageOf(error)})`)
  }
}

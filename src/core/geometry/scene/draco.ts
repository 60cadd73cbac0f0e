import { GLB_BUFFER } from '@gltf-transform/core'

import { isOutOfWasmMemory, messageOf, ModlyError } from '../../base/errors.js'
import type { Document } from '../gltf/document.js'
import { gltfShape } from '../gltf/schema.js'
import { malformed } from '../problems.js'
import { loadScene } from './load.js'
import { toGlbParts } from './save.js'

/** The same document with its Draco geometry unpacked, held in memory. */
export async function unpackDraco(document: Document): Promise<Document> {
  const { source } = document
  try {
    const { json, resources } = await toGlbParts(await loadScene(document))
    return { source, json: gltfShape.parse(json), rawJson: json, unpacked: resources[GLB_BUFFER] }
  } catch (error) {
    if (error instanceof ModlyError || isOutOfWasmMemory(error)) throw error
    throw malformed(source.path, `its Draco compression cannot be decoded (${messageOf(error)})`)
  }
}

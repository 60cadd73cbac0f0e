import { GLB_BUFFER } from '@gltf-transform/core'

import type { Document } from '../gltf/document.js'
import { readScene } from '../gltf/read-gltf.js'
import { gltfShape } from '../gltf/schema.js'
import type { Mesh } from '../mesh.js'
import type { Source } from '../reading/source.js'
import type { Scene } from './load.js'
import { toGlbParts } from './save.js'

/** What the default scene shows, as `readMesh` would give it from a file. */
export async function meshOfScene(scene: Scene): Promise<Mesh> {
  const { json, resources } = await toGlbParts(scene)
  const source = { path: 'scene.glb' } as Source
  const document: Document = {
    source,
    json: gltfShape.parse(json),
    rawJson: json,
    unpacked: resources[GLB_BUFFER],
  }
  return readScene(document)
}

import { Format, type JSONDocument } from '@gltf-transform/core'

import type { Axis } from '../mesh.js'
import { signature } from '../signature.js'
import { createIo, type Scene } from './load.js'

/** The JSON and the binary chunk of a GLB, before they are framed. */
export function toGlbParts(scene: Scene, up: Axis = 'y'): Promise<JSONDocument> {
  scene.getRoot().getAsset().generator = signature(up)
  return createIo().writeJSON(scene, { format: Format.GLB })
}

import { Format, type JSONDocument } from '@gltf-transform/core'

import { createIo, type Scene } from './load.js'

/** The JSON and the binary chunk of a GLB, before they are framed. */
export function toGlbParts(scene: Scene): Promise<JSONDocument> {
  scene.getRoot().getAsset().generator = 'modly-cli-mcp'
  return createIo().writeJSON(scene, { format: Format.GLB })
}

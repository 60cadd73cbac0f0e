import { basename } from 'node:path'

import type { GLTF } from '@gltf-transform/core'

import type { Context } from '../../base/context.js'
import { noteIgnored } from '../../base/debug.js'
import { isOutOfWasmMemory, messageOf, ModlyError } from '../../base/errors.js'
import type { Conversion } from '../finishing.js'
import { openGlb, openGltf } from '../gltf/document.js'
import type { Mesh } from '../mesh.js'
import { withMeshSource } from '../open.js'
import { shifting } from '../shape/transform.js'
import type { Work } from '../work.js'
import { carryForeignExtensions } from './carried.js'
import { COMPRESSION, loadScene } from './load.js'
import { mendLooks } from './looks.js'
import { addRootNodes } from './place.js'
import { tidyScene } from './tidy.js'

/** The whole of a GLB or glTF. It gives no scene, with a warning, for a file that is too faulty to be kept whole. */
export function openScene(
  context: Context,
  { file, for: purpose }: Conversion,
  { offset }: Mesh,
): Promise<Pick<Work, 'scene' | 'compression'>> {
  const { warn } = context
  const name = basename(file)
  return withMeshSource(file, context, async (source, format) => {
    const document = await (format === 'glb' ? openGlb : openGltf)(source)
    try {
      const scene = await loadScene(document)
      const lost = carryForeignExtensions(scene, document.rawJson as GLTF.IGLTF)
      mendLooks(scene, document.json, { isMatteByDefault: purpose !== undefined })
      tidyScene(scene, file)
      if (offset) addRootNodes(scene, shifting(offset, -1))
      if (lost.length > 0) {
        const message = `${name} has extensions that cannot be carried over: ${lost.join(', ')}.`
        warn({ code: 'EXTENSION_DROPPED', message })
      }
      const packing = document.json.extensionsUsed.find((extension) => COMPRESSION.test(extension))
      return { scene, compression: packing ? (packing.includes('draco') ? 'draco' : 'meshopt') : undefined }
    } catch (error) {
      if (error instanceof ModlyError || isOutOfWasmMemory(error)) throw error
      noteIgnored('reading the whole scene', error)
      warn({
        code: 'SCENE_FLATTENED',
        message: `${name} is not valid glTF (${messageOf(error)}), so only its triangles and materials are kept.`,
      })
      return {}
    }
  })
}

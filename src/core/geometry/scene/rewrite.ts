import { stat } from 'node:fs/promises'
import { basename } from 'node:path'

import { GLB_BUFFER, type GLTF } from '@gltf-transform/core'

import type { Context } from '../../base/context.js'
import { noteIgnored } from '../../base/debug.js'
import { messageOf, ModlyError } from '../../base/errors.js'
import { writeAtomically } from '../../base/system/atomic-write.js'
import type { Conversion, Converted } from '../finishing.js'
import { type Document, openGlb, openGltf } from '../gltf/document.js'
import { countTriangles, type Mesh } from '../mesh.js'
import { withMeshSource } from '../open.js'
import { placeBounds, placedUpAxis, placementMatrix } from '../placement.js'
import { boundsOf } from '../shape/bounds.js'
import { frameGlb } from '../writing/glb.js'
import { noteForeignExtensions } from './foreign-extensions.js'
import { COMPRESSION, loadScene, type Scene } from './load.js'
import { placeScene } from './place.js'
import { dropUnusedAccessors, flattenScene } from './primitives.js'
import { toGlbParts } from './save.js'
import { tidyScene } from './tidy.js'

async function loadWhole({ warn }: Context, document: Document) {
  const { path } = document.source
  try {
    const scene = await loadScene(document)
    const foreign = noteForeignExtensions(scene, document.rawJson as GLTF.IGLTF)
    tidyScene(scene, path)
    return {
      scene,
      foreign,
      wasCompressed: document.json.extensionsUsed.some((name) => COMPRESSION.test(name)),
    }
  } catch (error) {
    if (error instanceof ModlyError) throw error
    noteIgnored('reading the whole scene', error)
    warn({
      code: 'SCENE_FLATTENED',
      message: `${basename(path)} is not valid glTF (${messageOf(error)}), so only its triangles and materials are kept.`,
    })
    return undefined
  }
}

async function simplify(context: Context, scene: Scene, shape: Mesh, faces = Infinity): Promise<Mesh> {
  if (countTriangles(shape) <= faces) return shape
  await (await import('./simplify.js')).simplifyScene(context, scene, shape, faces)
  return { ...flattenScene(scene), up: shape.up }
}

/**
 * Writes a GLB or glTF as a GLB, changing only what was asked for. `shape` is its bare triangles. It gives undefined,
 * with a warning, for a file that is too faulty to be kept whole.
 */
export async function rewriteScene(
  context: Context,
  conversion: Conversion,
  shape: Mesh,
): Promise<Converted | undefined> {
  const { file, out, faces, replace } = conversion
  const { signal, warn } = context
  const loaded = await withMeshSource(file, context, async (source, format) =>
    loadWhole(context, await (format === 'glb' ? openGlb : openGltf)(source)),
  )
  if (!loaded) return undefined
  const { scene, foreign, wasCompressed } = loaded
  const finished = await simplify(context, scene, shape, faces)
  const matrix = placementMatrix(finished, conversion)
  placeScene(scene, matrix)
  dropUnusedAccessors(scene)

  const { json, resources } = await toGlbParts(scene, placedUpAxis(finished, conversion))
  foreign.restore(json)
  await writeAtomically(out, frameGlb(json, [resources[GLB_BUFFER]!]), { replace, signal })
  if (foreign.lost.length > 0) {
    const message = `${basename(file)} has extensions that cannot be carried over: ${foreign.lost.join(', ')}.`
    warn({ code: 'EXTENSION_DROPPED', message })
  }
  if (wasCompressed)
    warn({ code: 'UNCOMPRESSED', message: `${basename(file)} is compressed, and ${basename(out)} is not.` })
  const { size } = placeBounds(boundsOf(finished), matrix)
  return { out, triangles: countTriangles(finished), bytes: (await stat(out)).size, size }
}

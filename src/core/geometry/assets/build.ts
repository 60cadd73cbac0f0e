import type { Texture } from '@gltf-transform/core'

import type { Context } from '../../base/context.js'
import { count } from '../../base/text/format.js'
import type { Conversion } from '../finishing.js'
import { countTriangles, type Mesh, type TextureImage } from '../mesh.js'
import { setOrigin } from '../placement/placement.js'
import { cloneScene } from '../scene/carried.js'
import type { Scene } from '../scene/load.js'
import { simplifyScene } from '../scene/simplify.js'
import type { Matrix } from '../shape/transform.js'
import { move, withScene, type Work } from '../work.js'
import { compressAgain, compressForWeb } from './compress.js'
import { rebake } from './rebake.js'
import { declareWebp, type Encoding, encoderFor, isPicture, partsShowing, setImage } from './textures.js'
import { giveTangents, listPrimitives } from './vertices.js'

export type SceneWork = Work & { scene: Scene }

/** How one file is made from the finished work. */
export interface Recipe {
  faces: number
  mostSide: number
  /** Undefined leaves the texture as it is. */
  encodingOf: (texture: Texture) => Encoding | undefined
  /** Those of the work's textures that have been encoded so already. */
  encoded?: Map<Texture, TextureImage>
  /** Puts a further level of detail where the first is. Without it, the mesh is given its own height and pivot. */
  placement?: Matrix
}

/** A mesh that keeps more of its triangles than this has lost no detail that a normal map would show. */
const MOST_SHARE_FOR_NORMAL_MAP = 0.9

/** Bakes from `source` the maps that the work lacks, or that simplifying has spoilt. It changes the work's scene. */
export async function bake(
  context: Context,
  work: SceneWork,
  conversion: Conversion,
  { source, mostSide, keepsUvs }: { source: Mesh; mostSide: number; keepsUvs?: boolean },
): Promise<SceneWork> {
  const { scene, mesh, hasMovedSeams = false, report } = work
  const isGame = conversion.for === 'game'
  const { baked, staysStale } = await rebake(context, scene, {
    source,
    mostSide,
    keepsUvs,
    hasMovedSeams,
    addsNormalMap: isGame && countTriangles(mesh) < countTriangles(source) * MOST_SHARE_FOR_NORMAL_MAP,
    // Game engines show no vertex colours until a material is made for them.
    bakesColors: isGame || conversion.format === 'usdz',
  })
  if (staysStale) {
    context.warn({
      code: 'SEAMS_MOVED',
      message: `A texture has too many seams for ${count(countTriangles(mesh), 'triangle')} and is of a kind that cannot be baked anew, so it is less exact along them. A larger budget keeps more.`,
    })
  }
  const all = [...new Set([...(report.baked ?? []), ...baked])]
  return {
    ...(baked.length > 0 ? await withScene(work, scene, { baked: all }) : work),
    scene,
    hasMovedSeams: false,
  }
}

/** The work as it is to be written. `base` stays as it is. */
export async function build(context: Context, base: SceneWork, conversion: Conversion, recipe: Recipe) {
  const scene = await cloneScene(base.scene)
  const copies = scene.getRoot().listTextures()
  const encoded = new Map(
    base.scene
      .getRoot()
      .listTextures()
      .map((one, at) => [copies[at], recipe.encoded?.get(one)]),
  )
  let work: SceneWork = { ...base, scene }
  if (countTriangles(base.mesh) > recipe.faces) {
    const { hasMovedSeams } = await simplifyScene(context, scene, recipe.faces)
    work = { ...(await withScene(work, scene)), scene, hasMovedSeams }
    work = await bake(context, work, conversion, { source: base.mesh, mostSide: recipe.mostSide })
    const { placement } = recipe
    work = { ...(await (placement ? move(work, placement) : setOrigin(work, conversion, context))), scene }
  }

  const changes = scene
    .getRoot()
    .listTextures()
    .filter(isPicture)
    .map(async (texture) => {
      const encoding = recipe.encodingOf(texture)
      if (!encoding) return
      const parts = recipe.encoded && partsShowing(scene, work.mesh, texture)
      setImage(texture, encoded.get(texture) ?? (await encoderFor(texture, parts)(encoding)))
    })
  await Promise.all(changes)
  declareWebp(scene)
  if (conversion.format !== 'glb') return withScene(work, scene)

  if (conversion.for === 'game') for (const primitive of listPrimitives(scene)) giveTangents(scene, primitive)
  else if (conversion.for === 'web') await compressForWeb(scene)
  else if (work.compression) await compressAgain(scene, work.compression)
  return work
}

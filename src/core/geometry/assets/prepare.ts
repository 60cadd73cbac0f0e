import { basename, extname } from 'node:path'

import type { Texture } from '@gltf-transform/core'

import type { Context } from '../../base/context.js'
import { messageOf } from '../../base/errors.js'
import { decodeTexture } from '../bake/textures.js'
import type { Conversion } from '../finishing.js'
import { countTriangles } from '../mesh.js'
import { malformed } from '../problems.js'
import type { Scene } from '../scene/load.js'
import { IDENTITY, invert, multiply } from '../shape/transform.js'
import { sceneOf, withMesh, type Work } from '../work.js'
import { bake, build, type Recipe, type SceneWork } from './build.js'
import { colliderFile, lodFiles } from './options.js'
import { bytesOf, sizeByLooks } from './size-by-looks.js'
import { type Encoding, imageOf, isPicture, longestSide, slotOf } from './textures.js'

const QUALITY = 92
const LEAST_LOD_SIDE = 128

async function checkTextures({ warn }: Context, scene: Scene, conversion: Conversion): Promise<void> {
  const textures = scene.getRoot().listTextures()
  const checks = textures.filter(isPicture).map((texture) =>
    decodeTexture(imageOf(texture), 1).catch((error: unknown) => {
      throw malformed(conversion.file, `a texture cannot be decoded (${messageOf(error).split('\n')[0]})`)
    }),
  )
  await Promise.all(checks)
  const other = textures.find((texture) => !isPicture(texture))
  if (other && (conversion.for ?? conversion.textureSize ?? conversion.maxSize)) {
    const message = `A texture of the type ${other.getMimeType()} cannot be opened, so it is kept as it is, with any extension that it needs.`
    warn({ code: 'TEXTURE_UNREADABLE', message })
  }
}

/** Where no size is chosen by looks. A game gets JPEG for what PNG holds badly, and otherwise types stay. */
function plainEncoding(texture: Texture, side: number, conversion: Conversion): Encoding | undefined {
  const own = texture.getMimeType().replace('image/', '') as Encoding['type']
  if (conversion.for !== 'game')
    return longestSide(texture) > side ? { side, quality: QUALITY, type: own } : undefined
  return { side, quality: QUALITY, type: slotOf(texture) === 'normal' && own !== 'jpeg' ? 'png' : 'jpeg' }
}

async function bakeWhatIsDue(context: Context, work: SceneWork, conversion: Conversion, mostSide: number) {
  if (!work.report.paint) return bake(context, work, conversion, { source: work.original, mostSide })
  // The colours are then the work's own, and only the shape's detail is the original's.
  const painted = await bake(context, { ...work, hasMovedSeams: false }, conversion, {
    source: work.mesh,
    mostSide,
  })
  return bake(context, painted, conversion, { source: work.original, mostSide, keepsUvs: true })
}

async function buildMain(context: Context, base: SceneWork, conversion: Conversion, mostSide: number) {
  const { maxSize } = conversion
  if (conversion.for !== 'web' && conversion.for !== 'ar') {
    const recipe: Recipe = {
      faces: Infinity,
      mostSide,
      encodingOf: (texture) => plainEncoding(texture, mostSide, conversion),
    }
    const work = await build(context, base, conversion, recipe)
    if (!maxSize || (await bytesOf(work, conversion)) <= maxSize) return { work, recipe }
  }
  return sizeByLooks(context, base, conversion, mostSide)
}

/** Each is made from `base`, so that losses do not pile up. */
async function buildLods(
  context: Context,
  base: SceneWork,
  conversion: Conversion,
  main: { work: Work; recipe: Recipe },
) {
  const lods = new Map<string, Work>()
  const sides = base.scene.getRoot().listTextures().map(longestSide)
  const side = Math.min(main.recipe.mostSide, Math.max(...sides, 1024))
  const placement = multiply(main.work.moved, invert(base.moved) ?? IDENTITY)
  let before = main.work
  for (const [at, path] of lodFiles(conversion, conversion.out).entries()) {
    const smaller = (full: number) =>
      Math.min(full, Math.max(Math.round(full / 2 ** (at + 1)), LEAST_LOD_SIDE))
    const encodingOf = (texture: Texture) => {
      const encoding = main.recipe.encoded ? main.recipe.encodingOf(texture) : undefined
      return encoding
        ? { ...encoding, side: smaller(encoding.side) }
        : plainEncoding(texture, smaller(side), conversion)
    }
    const faces = Math.max(Math.floor(countTriangles(before.mesh) / 3), 1)
    before = await build(context, base, conversion, { faces, mostSide: smaller(side), encodingOf, placement })
    lods.set(path, before)
  }
  return lods
}

/** The name that a collider refers to. A mesh without one gets the file's. */
function nameOf(scene: Scene, out: string): string {
  const node = scene
    .getRoot()
    .listNodes()
    .find((one) => one.getMesh())!
  return node.setName(node.getName() || basename(out, extname(out))).getName()
}

/** Bakes, sizes and compresses the work, and adds its levels of detail and its collider. */
export async function prepare(context: Context, given: Work, conversion: Conversion): Promise<Work> {
  const { textureSize: mostSide = Infinity, collider, out } = conversion
  const scene = await sceneOf(given)
  await checkTextures(context, scene, conversion)
  const name = collider ? nameOf(scene, out) : undefined
  const base = await bakeWhatIsDue(context, { ...given, scene }, conversion, mostSide)
  const main = await buildMain(context, base, conversion, mostSide)
  const further = await buildLods(context, base, conversion, main)
  const lodTriangles = [...further.values()].map(({ mesh }) => countTriangles(mesh))
  if (name !== undefined) {
    const hull = await (await import('./collider.js')).colliderFor(main.work.mesh, name)
    further.set(colliderFile(out), withMesh(main.work, { parts: [hull] }))
  }
  const report = { ...main.work.report, ...(lodTriangles.length > 0 && { lodTriangles }) }
  return { ...main.work, further, report }
}

import type { Texture } from '@gltf-transform/core'

import type { Context } from '../../base/context.js'
import { invalid } from '../../base/errors.js'
import type { Conversion } from '../finishing.js'
import { encodeScene } from '../scene/save.js'
import { encodeUsdz } from '../usdz/write-usdz.js'
import type { Work } from '../work.js'
import { build, type Recipe, type SceneWork } from './build.js'
import { type Choice, Chooser, NO_LOSS } from './choose.js'
import { laddersFor } from './ladders.js'
import { slotOf } from './textures.js'
import { listPrimitives } from './vertices.js'

/** The most that may be lost unseen: of the subject's SSIM, and of that of a whole view that it fills. */
const MOST_LOSS = { subject: 0.08, view: 0.02 }
/** First guesses at the bytes for each vertex and its triangles. With a limit, real files correct them. */
const BYTES_PER_VERTEX = { compressed: 7.5, plain: 36, usdz: 85 }
const MOST_TRIES = 6
/** A limit that is used this far is used well enough. */
const FULL_SHARE = 0.9
/** For the textures of extensions, whose looks are not measured. */
const UNMEASURED_QUALITY = 85

export async function bytesOf({ scene, mesh }: Work, { format }: Conversion): Promise<number> {
  const chunks = format === 'usdz' ? [await encodeUsdz(mesh)] : await encodeScene(scene!, mesh)
  return chunks.reduce((sum, { length }) => sum + length, 0)
}

function tooSmall(maxSize: number, least: number) {
  const enough = `${Math.ceil(least / 1000)}KB`
  return invalid(`The mesh does not keep its shape in ${maxSize / 1000}KB. It needs ${enough}.`, {
    field: 'maxSize',
    reason: 'too_small',
    hint: `Give --max-size ${enough} or more.`,
    leastBytes: least,
  })
}

/** Chooses triangles, texels and quality by how they look, and builds the file so. */
export async function sizeByLooks(
  context: Context,
  base: SceneWork,
  conversion: Conversion,
  mostSide: number,
) {
  context.progress({ message: 'Choosing triangles and textures' })
  const { maxSize, format } = conversion
  const [isWeb, isGame] = [conversion.for === 'web', conversion.for === 'game']
  const mayUseWebp = isWeb || (format === 'glb' && !isGame && base.scene.hasExtension('EXT_texture_webp'))
  const type = mayUseWebp ? 'webp' : 'jpeg'
  const { shape, maps, coverage } = await laddersFor(context, base.scene, base.mesh, {
    type,
    mostSide,
    onlyHalves: isGame,
  })
  const isCompressed = isWeb || (base.compression && !isGame)
  let perVertex = BYTES_PER_VERTEX[format === 'usdz' ? 'usdz' : isCompressed ? 'compressed' : 'plain']

  // Only the still pose is measured, so what bends keeps its triangles unless a limit forces it.
  const bends = listPrimitives(base.scene).some((one) => one.getAttribute('JOINTS_0') ?? one.listTargets()[0])
  const triangles = bends && !maxSize ? { ...shape, levels: 1, start: 0 } : shape
  const chooser = new Chooser([triangles, ...maps], ([vertices, ...pictures]) =>
    pictures.reduce((sum, size) => sum + size, vertices! * perVertex),
  )

  async function make({ levels, loss }: Choice) {
    const [shapeLevel = 0, ...mapLevels] = levels
    const rungs = await Promise.all(maps.map(({ rung }, at) => rung(mapLevels[at]!)))
    const encodingOf = (texture: Texture) => {
      const at = maps.findIndex(({ slot }) => slot === slotOf(texture))
      return (
        maps[at]?.encodings[mapLevels[at]!] ?? {
          side: Math.min(mostSide, 1024),
          quality: UNMEASURED_QUALITY,
          type,
        }
      )
    }
    const encoded = new Map(
      maps.flatMap(({ textures }, at) => textures.map((one, n) => [one, rungs[at]!.images[n]!])),
    )
    const recipe: Recipe = { faces: shape.budgets[shapeLevel]!, mostSide, encodingOf, encoded }
    const built = await build(context, base, conversion, recipe)
    const work = { ...built, report: { ...built.report, likeness: Number((1 - loss).toFixed(3)) } }
    return { work, recipe }
  }
  if (!maxSize) return make(await chooser.smallest(Math.min(MOST_LOSS.subject, MOST_LOSS.view / coverage)))

  async function attempt(choice: Choice) {
    const made = await make(choice)
    const bytes = await bytesOf(made.work, conversion)
    perVertex = Math.max(perVertex + (bytes - choice.bytes) / choice.rungs[0]!.size, 1)
    return { ...made, bytes, loss: choice.loss }
  }
  let best: Awaited<ReturnType<typeof attempt>> | undefined
  for (const tried = new Set<string>(); tried.size < MOST_TRIES;) {
    const choice = await chooser.bestWithin(maxSize)
    if (tried.has(choice.levels.join())) break
    tried.add(choice.levels.join())
    const next = await attempt(choice)
    if (next.bytes <= maxSize && next.loss < (best?.loss ?? Infinity)) best = next
    if (best && (best.loss <= NO_LOSS || best.bytes > maxSize * FULL_SHARE)) break
  }
  best ??= await attempt(await chooser.bestWithin(0))
  if (best.bytes > maxSize) throw tooSmall(maxSize, best.bytes)
  return best
}

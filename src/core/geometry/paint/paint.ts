import { setImmediate as breathe } from 'node:timers/promises'

import sharp from 'sharp'

import type { Context } from '../../base/context.js'
import { pad } from '../bake/pad.js'
import { type Coverage, createCoverage, visitTexels } from '../bake/texels.js'
import type { Unwrapped } from '../bake/unwrap.js'
import type { Pictured } from '../fit/picture.js'
import { type Mesh, upAxisOf } from '../mesh.js'
import { distanceTo } from '../pictures/raster.js'
import { type Camera, FRONTS } from '../preview/camera.js'
import { joinParts } from '../shape/join.js'
import { cross, unit } from '../shape/vectors.js'
import { CERTAIN, Evidence } from './evidence.js'
import { isProfile, judgeFarSide } from './far-side.js'
import { guessColors, type Known } from './guess.js'
import { findMirror, type Mirror } from './mirror.js'
import { Projector } from './projector.js'
import { Skin } from './skin.js'

/** A picture, and the camera from which it shows the mesh. */
export interface Shot {
  pictured: Pictured
  camera: Camera
}

type Mapped = Unwrapped['part']
type PointVisitor = (texel: number, point: Float64Array, normal: Float64Array) => void

/** The texels a side at which the surface is surveyed before it is painted. */
const SURVEY_SIDE = 512
/** In those texels. Further than this from all that the survey found in a picture, the pictures are not asked again. */
const SURVEY_MARGIN = 2

function visitPoints(parts: Mapped[], coverage: Coverage, visit: PointVisitor): void {
  const [point, normal] = [new Float64Array(3), new Float64Array(3)]
  visitTexels(parts, coverage, ({ positions, indices, normals = positions }) => (texel, corner, a, b, c) => {
    const first = indices[corner]! * 3
    const second = indices[corner + 1]! * 3
    const third = indices[corner + 2]! * 3
    for (let i = 0; i < 3; i++) {
      point[i] = positions[first + i]! * a + positions[second + i]! * b + positions[third + i]! * c
      normal[i] = normals[first + i]! * a + normals[second + i]! * b + normals[third + i]! * c
    }
    visit(texel, point, normal)
  })
}

/** Asks the pictures about each texel of a coarse texture. */
function survey(parts: Mapped[], skin: Skin, evidence: Evidence, patchOf: Uint32Array, mirror?: Mirror) {
  const known: Known = { colors: new Float32Array(skin.count * 3), certainty: new Float32Array(skin.count) }
  const coverage = createCoverage(SURVEY_SIDE)
  const isShown = new Uint8Array(SURVEY_SIDE ** 2)
  let [points, seen] = [0, 0]
  evidence.readsInside = true
  visitPoints(parts, coverage, (texel, point, normal) => {
    const patch = patchOf[texel]!
    points++
    if (evidence.look(point, normal) > 0) seen++
    const weight = evidence.lookFurther(point, normal, mirror?.trust[patch]) / skin.areas[patch]!
    if (weight === 0) return
    isShown[texel] = 1
    const total = (known.certainty[patch]! += weight)
    for (let i = 0, at = patch * 3; i < 3; i++, at++)
      known.colors[at]! += ((evidence.color[i]! - known.colors[at]!) * weight) / total
  })
  evidence.readsInside = false
  const toShown = distanceTo(coverage, (texel) => isShown[texel] === 1)
  return { known, toShown, seenPercent: Math.round((100 * seen) / (points || 1)) }
}

/**
 * Paints a JPEG, `size` texels a side, for `parts`, which are the mesh unwrapped. The first shot is the picture that the
 * mesh was made from.
 */
export async function paintTexture(
  context: Context,
  mesh: Mesh,
  parts: Mapped[],
  shots: [Shot, ...Shot[]],
  size: number,
) {
  const pause = () => breathe(undefined, { signal: context.signal })
  const shape = joinParts(mesh)
  await pause()
  const projectors = shots.map(({ camera, pictured }) => new Projector(shape, camera, pictured))
  await pause()

  const [{ camera, pictured }] = shots
  const skin = new Skin(shape, camera.toward)
  const patchOf = new Uint32Array(SURVEY_SIDE ** 2)
  visitPoints(parts, createCoverage(SURVEY_SIDE), (texel, point, normal) => {
    patchOf[texel] = skin.add(point, normal)
  })
  const { up } = FRONTS[upAxisOf(mesh)]
  const links = skin.link(up)
  const toward = unit(cross(camera.right, up))
  const isSideOn = isProfile(pictured)
  const mirror = findMirror(skin, links, { right: cross(up, toward), up, toward }, isSideOn)
  const evidence = new Evidence(projectors, mirror, judgeFarSide(pictured, isSideOn, mirror))
  const { known, toShown, seenPercent } = survey(parts, skin, evidence, patchOf, mirror)
  const guessed = guessColors(skin, links, known, camera.right)
  // For each patch, its guessed colour and then the mirror's trust.
  const rows = new Float32Array(skin.count * 4).map((_, at) =>
    at % 4 === 3 ? (mirror?.trust[at >> 2] ?? 0) : guessed[(at >> 2) * 3 + (at % 4)]!,
  )
  await pause()

  const rgb = new Uint8ClampedArray(size * size * 3)
  const coverage = createCoverage(size)
  const guess = new Float64Array(4)
  const surveyed = Int32Array.from({ length: size }, (_, at) => ((at + 0.5) * SURVEY_SIDE) / size)
  visitPoints(parts, coverage, (texel, point, normal) => {
    const row = (texel / size) | 0
    const mayShow = toShown[surveyed[row]! * SURVEY_SIDE + surveyed[texel - row * size]!]! <= SURVEY_MARGIN
    let certainty = mayShow ? evidence.look(point, normal) : 0
    if (certainty < CERTAIN) {
      skin.blend(rows, point, normal, guess)
      if (mayShow) certainty = evidence.lookFurther(point, normal, guess[3])
    }
    for (let i = 0; i < 3; i++) rgb[texel * 3 + i] = guess[i]! + (evidence.color[i]! - guess[i]!) * certainty
  })
  pad(rgb, 3, coverage)

  const bytes = await sharp(rgb, { raw: { width: size, height: size, channels: 3 } })
    .jpeg({ quality: 90, chromaSubsampling: '4:4:4' })
    .toBuffer()
  return { bytes, seenPercent }
}

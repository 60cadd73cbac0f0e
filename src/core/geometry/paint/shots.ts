import type { Sharp } from 'sharp'

import type { Context } from '../../base/context.js'
import { invalid, type ModlyError } from '../../base/errors.js'
import { giveNormals, listPlacedPrimitives, unwrapAnew } from '../assets/vertices.js'
import { colorAt, loadSurfaces } from '../bake/surface.js'
import { uvArea } from '../bake/texels.js'
import type { Unwrapped } from '../bake/unwrap.js'
import { misfitOf, type Sighting } from '../fit/check.js'
import { type Expected, fitCamera } from '../fit/fit.js'
import { findPictured, FITTING_SIDE } from '../fit/picture.js'
import { poseFor } from '../fit/pose.js'
import { type Mesh, upAxisOf, WRAP } from '../mesh.js'
import type { Camera } from '../preview/camera.js'
import type { Scene } from '../scene/load.js'
import { surfaceArea } from '../shape/measure.js'
import { blankScene } from './blank.js'
import { paintTexture, type Shot } from './paint.js'

const CUT_OUT =
  'Use a picture of one thing on a transparent or plain background. `modly make` with --cutout has Modly remove the background, where it can, and so does a tool such as rembg.'
/** Degrees round from the main picture. Models disagree on whose left is meant, so the outline decides. */
const SIDES: Record<string, Expected['yaws']> = { front: [0], back: [180], left: [90, -90], right: [-90, 90] }
const ANY_SIDE: Expected['yaws'] = [180, 90, -90, 0]
/** A little more than one, since each texel is a blend of the pixels around it. */
const TEXELS_PER_PIXEL = 1.2
/** Below the least, the gaps that unwrapping leaves between charts would close. */
const TEXTURE_SIDE = { least: 640, usual: 2048, most: 4096, step: 128 }
/** From 0 to 1. Generators give a shape-only mesh one grey. */
const MOST_PLAIN_SPREAD = 0.06

const noSubject = () =>
  invalid('The picture has no clear subject to paint from, since its background is not plain.', {
    field: 'picture',
    reason: 'no_subject',
    hint: CUT_OUT,
  })

export function whyUnpaintable(sighting: Sighting | undefined): ModlyError | undefined {
  if (!sighting) return noSubject()
  if (sighting.isNear) return undefined
  const faults = sighting.problems.map(({ code, message }) => `${code}: ${message}`).join(' ')
  return invalid(`The mesh cannot be painted from this picture. ${faults}`, {
    field: 'picture',
    // `--retakes` acts on this reason.
    reason: 'failed_check',
    hint: "Check that the picture is the mesh's own, with one thing on a plain background. In `make`, --retakes 3 tries further takes.",
  })
}

/** Whether the mesh is anything but one grey all over. */
export async function hasColor(context: Context, mesh: Mesh): Promise<boolean> {
  const [color, middle] = [new Float64Array(3), new Float64Array(3).fill(1 / 3)]
  let [least, most] = [1, 0]
  for (const surface of await loadSurfaces(context, mesh, 512)) {
    const corners = surface.part.indices.length
    for (let corner = 0; corner < corners; corner += 3 * Math.ceil(corners / 6000)) {
      colorAt(surface, corner, middle, color)
      least = Math.min(least, ...color)
      most = Math.max(most, ...color)
    }
  }
  return most - least > MOST_PLAIN_SPREAD
}

export interface Painting {
  image: Sharp
  /** The camera that has been fitted to `image`. */
  camera: Camera
  /** Further pictures, by the name of their side. */
  views?: { name: string; image: Sharp }[]
  /** The mesh before it was simplified, to fit those to. */
  original?: Mesh
  /** The most texels a side. */
  textureSize?: number | undefined
  /** Whether the side is to be a power of two, as a game's mipmaps like. */
  isPowerOfTwo?: boolean
}

async function fitView(
  context: Context,
  mesh: Mesh,
  name: string,
  image: Sharp,
  main: Camera,
): Promise<Shot[]> {
  const [small, pictured] = [await findPictured(image, FITTING_SIDE), await findPictured(image)]
  const { up, yaw } = poseFor(upAxisOf(mesh), main)
  const yaws = (SIDES[name] ?? ANY_SIDE).map((round) => yaw + round) as Expected['yaws']
  const fit = small && (await fitCamera(context, mesh, small, { up, yaws, isCertain: true }))
  if (fit && pictured && misfitOf(fit, small) <= 1) return [{ pictured, camera: fit.camera }]
  const why = fit ? 'the mesh has its outline from no side' : 'it has no clear subject'
  context.warn({ code: 'VIEW_NOT_PAINTED', message: `The ${name} view is not painted on, since ${why}.` })
  return []
}

/** The side of a texture that keeps the pictures' pixels, in these UVs. */
function sideToKeep(shots: Shot[], parts: Unwrapped['part'][], isPowerOfTwo: boolean): number {
  const { least, step } = TEXTURE_SIDE
  const areaBy = (areaOf: (part: (typeof parts)[0]) => number) =>
    parts.reduce((sum, part) => sum + areaOf(part), 0)
  const pixelsPerUnit = Math.max(...shots.map(({ pictured, camera }) => pictured.side / camera.extent))
  const side = Math.max(pixelsPerUnit * Math.sqrt(areaBy(surfaceArea) / areaBy(uvArea)) || 0, least)
  return isPowerOfTwo ? 2 ** Math.ceil(Math.log2(side)) : Math.ceil((side * TEXELS_PER_PIXEL) / step) * step
}

/** Gives the scene, which shows `mesh`, one texture in place of its own colours. Gives how much of it was seen. */
export async function paintByPictures(context: Context, scene: Scene, mesh: Mesh, painting: Painting) {
  const { image, camera, views = [], original = mesh, isPowerOfTwo = false } = painting
  const mostSide = Math.min(painting.textureSize ?? TEXTURE_SIDE.usual, TEXTURE_SIDE.most)
  const pictured = await findPictured(image)
  if (!pictured) throw noSubject()
  const shots: [Shot, ...Shot[]] = [{ pictured, camera }]
  for (const view of views) shots.push(...(await fitView(context, original, view.name, view.image, camera)))

  const material = await blankScene(scene)
  // Without normals, viewers would shade each side of a seam differently.
  await giveNormals(scene)
  const parts = await unwrapAnew(scene, listPlacedPrimitives(scene), mostSide)
  const size = Math.min(sideToKeep(shots, parts, isPowerOfTwo), mostSide)
  const { bytes, seenPercent } = await paintTexture(context, mesh, parts, shots, size)
  material.setBaseColorTexture(scene.createTexture().setImage(bytes).setMimeType('image/jpeg'))
  material.getBaseColorTextureInfo()!.setWrapS(WRAP.clamp).setWrapT(WRAP.clamp)
  return { seenPercent }
}

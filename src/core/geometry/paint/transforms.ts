import type { Context } from '../../base/context.js'
import type { Conversion } from '../finishing.js'
import type { Sighting } from '../fit/check.js'
import type { Inspector } from '../inspect.js'
import { createMaterial, materialsOf, type Mesh } from '../mesh.js'
import { openPicture } from '../pictures/read-image.js'
import { moveCamera } from '../preview/camera.js'
import { move, sceneOf, type Transform, withMesh, withScene, type Work } from '../work.js'

/** A 3MF or PLY keeps the texture only as the colours of its vertices or filaments, which are coarser than this. */
const SIDE_FOR_VERTICES = 1024

/** Whether the result is meant to be seen in colour, though `--paint` is not given. */
function wantsColor({ for: purpose, colors, noPaint, format }: Conversion): boolean {
  return (
    !noPaint && format !== 'stl' && (colors !== undefined || (purpose !== undefined && purpose !== 'print'))
  )
}

function warnOfLostMaps({ warn }: Context, mesh: Mesh): void {
  const slots = new Set(materialsOf(mesh).flatMap(({ textures }) => Object.keys(textures)))
  slots.delete('baseColor')
  if (slots.size === 0) return
  const message = `Painting gives the mesh a new material, without its other maps: ${[...slots].join(', ')}.`
  warn({ code: 'MAPS_DROPPED', message })
}

/** Marks the work to be painted. Its old colours go now, since their seams would hold back simplifying. */
async function planPaint(
  work: Work,
  sighting: Sighting | undefined,
  conversion: Conversion,
  context: Context,
): Promise<Work> {
  const { paint } = conversion
  if (!paint && !wantsColor(conversion)) return work
  const { hasColor, whyUnpaintable } = await import('./shots.js')
  if (!paint && (await hasColor(context, work.mesh))) return work
  const refusal = whyUnpaintable(sighting)
  if (refusal && paint) throw refusal
  if (refusal) {
    const why = sighting ? 'it does not fit its picture' : 'its picture has no clear subject'
    context.warn({ code: 'NOT_PAINTED', message: `The mesh is left without colour, since ${why}.` })
    return work
  }
  warnOfLostMaps(context, work.mesh)
  const material = createMaterial({ doubleSided: work.mesh.parts.some((part) => part.material?.doubleSided) })
  const parts = work.mesh.parts.map(({ name, positions, indices, normals }) => ({
    name,
    positions,
    indices,
    normals,
    material,
  }))
  const bare = withMesh(work, { parts })
  if (work.scene) await (await import('./blank.js')).blankScene(work.scene)
  return { ...bare, scene: work.scene, original: bare.mesh, paintFrom: sighting?.fit.camera }
}

/** Compares the mesh with its picture, and by a clear fit stands it up and brings its pictured side to the front. */
export const turnByPicture: Transform = async (given, conversion, context) => {
  const { picture, asIs, likeModly } = conversion
  if (picture === undefined || likeModly) return given
  const { reportFit, sightingOf, turnFor } = await import('../fit/check.js')
  const sighting = await sightingOf(context, given.mesh, picture)
  const planned = await planPaint(given, sighting, conversion, context)
  if (!sighting) return planned
  for (const problem of sighting.problems) context.warn(problem)
  const work = { ...planned, report: { ...planned.report, fit: reportFit(sighting.fit) } }

  const turn = asIs ? undefined : turnFor(work.mesh, sighting)
  return turn ? move(work, turn) : work
}

export const paintFromPicture: Transform = async (work, conversion, context) => {
  const { picture, views = {}, format, textureSize } = conversion
  const { paintFrom, mesh, original, moved } = work
  if (!paintFrom || picture === undefined) return work
  const further = await Promise.all(
    Object.entries(views).map(async ([name, path]) => ({ name, image: await openPicture(path, 'view') })),
  )
  const { paintByPictures } = await import('./shots.js')
  const scene = await sceneOf(work)
  const paint = await paintByPictures(context, scene, mesh, {
    image: await openPicture(picture, 'picture'),
    camera: moveCamera(paintFrom, moved),
    views: further,
    original,
    textureSize: textureSize ?? (format === '3mf' || format === 'ply' ? SIDE_FOR_VERTICES : undefined),
    isPowerOfTwo: conversion.for === 'game',
  })
  return withScene(work, scene, { paint })
}

export const inspectAgainstPicture: Inspector = async ({ file, mesh, picture }, context) => {
  if (picture === undefined) return {}
  const { fit, problems } = await (
    await import('../fit/check.js')
  ).checkMesh(context, { file, mesh, picture })
  return { fit, problems }
}

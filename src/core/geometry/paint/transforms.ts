import type { Conversion } from '../finishing.js'
import type { Inspector } from '../inspect.js'
import { upAxisOf } from '../mesh.js'
import { openPicture } from '../pictures/read-image.js'
import { moveCamera } from '../preview/camera.js'
import { isIdentity } from '../shape/transform.js'
import { move, type Transform, withMesh } from '../work.js'

/** Compares the mesh with its picture, and by a clear fit stands it up and brings its pictured side to the front. */
export const turnByPicture: Transform = async (given, { picture, asIs, likeModly }, context) => {
  if (picture === undefined || likeModly) return given
  const [{ compareWithPicture, reportFit }, { uprighting }] = await Promise.all([
    import('../fit/check.js'),
    import('../fit/pose.js'),
  ])
  const sighting = await compareWithPicture(context, given.mesh, await openPicture(picture, 'picture'))
  if (!sighting) return given
  for (const problem of sighting.problems) context.warn(problem)
  const work = { ...given, sighting, report: { ...given.report, fit: reportFit(sighting.fit) } }

  const [up, { pose }] = [upAxisOf(work.mesh), sighting.fit]
  if (asIs || !sighting.isClear || (work.mesh.isUpNamed && pose.up !== up)) return work
  const turn = uprighting(pose, up)
  return isIdentity(turn) ? work : move(work, turn)
}

/** Whether the result is meant to be seen in colour, though `--paint` is not given. */
function wantsColor({ for: purpose, colors, noPaint, format }: Conversion): boolean {
  return (
    !noPaint && format !== 'stl' && (colors !== undefined || (purpose !== undefined && purpose !== 'print'))
  )
}

export const paintFromPicture: Transform = async (work, conversion, context) => {
  const { picture, views = {}, paint, textureSize } = conversion
  if (picture === undefined || !(paint ?? wantsColor(conversion))) return work
  const { hasColor, paintByPictures, whyUnpaintable } = await import('./shots.js')
  if (!paint && (await hasColor(context, work.mesh))) return work

  const { sighting, mesh, original, moved } = work
  const refusal = whyUnpaintable(sighting)
  if (refusal && paint) throw refusal
  if (refusal) {
    context.warn({ code: 'NOT_PAINTED', message: `${refusal.message} So the mesh is left without colour.` })
    return work
  }
  const further = await Promise.all(
    Object.entries(views).map(async ([name, path]) => ({ name, image: await openPicture(path, 'view') })),
  )
  const { parts, seenPercent } = await paintByPictures(context, mesh, {
    image: await openPicture(picture, 'picture'),
    camera: moveCamera(sighting!.fit.camera, moved),
    views: further,
    original,
    textureSize,
  })
  return withMesh(work, { parts }, { paint: { seenPercent } })
}

export const inspectAgainstPicture: Inspector = async ({ file, mesh, picture }, context) =>
  picture === undefined ? {} : (await import('../fit/check.js')).checkMesh(context, { file, mesh, picture })

import type { Inspector } from '../inspect.js'
import { upAxisOf } from '../mesh.js'
import { openPicture } from '../pictures/read-image.js'
import { isIdentity } from '../shape/transform.js'
import { move, type Transform } from '../work.js'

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

export const paintFromPicture: Transform = (work) => work

export const inspectAgainstPicture: Inspector = async ({ file, mesh, picture }, context) =>
  picture === undefined ? {} : (await import('../fit/check.js')).checkMesh(context, { file, mesh, picture })

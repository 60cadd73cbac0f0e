import type { Context } from '../../base/context.js'
import type { Mesh } from '../mesh.js'
import { diagonalOf } from '../shape/bounds.js'
import { createDetailMatcher } from './detail.js'
import type { Fit } from './fit.js'
import { minimize } from './minimize.js'
import { OutlineMatcher } from './outline.js'
import type { Pictured } from './picture.js'
import { orientationOf } from './pose.js'

/** In degrees. Most generators face a mesh squarely to its picture, so a camera that near to square is right. */
const SQUARE = 8
/** What the outline's match and the edges' must gain together. Searching alone gains up to about 0.06. */
const LEAST_GAIN = 0.1
const TRIES = 16

/**
 * A generated shape is never exact, so its outline may match best from a wrong angle, and eyes would be painted beside
 * their sockets. This turns the camera to where the edges inside the outline agree, if they clearly do so nearby.
 */
export async function alignByDetail(
  context: Context,
  mesh: Mesh,
  pictured: Pictured,
  fit: Fit,
): Promise<Fit> {
  const { pose, standIn } = fit
  const toSquare = Math.round(pose.yaw / 90) * 90 - pose.yaw
  if (Math.abs(toSquare) < SQUARE && Math.abs(pose.pitch) < SQUARE) return fit

  const matchDetail = await createDetailMatcher(context, mesh, pictured)
  const matcher = new OutlineMatcher(standIn, pictured, 128)
  const perspective = (fit.camera.closeness * diagonalOf(standIn)) / 2
  const poseAt = ([yaw, pitch]: number[]) => ({ ...pose, yaw: yaw!, pitch: pitch! })
  const draw = (angles: number[]) => matcher.draw(orientationOf(poseAt(angles)), perspective)
  const costOf = (angles: number[]) => -draw(angles).match() - matchDetail(matcher.camera())
  // Edges agree only within a few degrees, so the search starts at the best of some steps towards square.
  const steps = [1 / 3, 2 / 3, 1].map((share) => [pose.yaw + toSquare * share, pose.pitch * (1 - share)])
  const costs = steps.map(costOf)
  const [ownCost, leastCost] = [-fit.match - fit.detail, Math.min(...costs)]
  if (leastCost > ownCost) return fit
  const best = minimize(costOf, steps[costs.indexOf(leastCost)]!, [4, 4], TRIES)
  if (best.cost > ownCost - LEAST_GAIN) return fit
  return { ...fit, pose: poseAt(best.point), camera: draw(best.point).camera() }
}

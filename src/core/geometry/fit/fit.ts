import { setImmediate as breathe } from 'node:timers/promises'

import type { Context } from '../../base/context.js'
import { type Mesh, type Part, upAxisOf } from '../mesh.js'
import { UPS, type Up } from '../paint/options.js'
import type { Camera } from '../preview/camera.js'
import { joinParts } from '../shape/join.js'
import { createDetailMatcher } from './detail.js'
import { minimize } from './minimize.js'
import { type Nudge, OutlineMatcher } from './outline.js'
import type { Pictured } from './picture.js'
import { angleBetween, orientationOf, type Pose, preferUp, quarterYaw } from './pose.js'
import { standInFor } from './stand-in.js'

export interface Fit {
  /** The intersection over union of the two outlines. */
  match: number
  /** How well the edges inside the outlines agree, from about 0 to 1. */
  detail: number
  pose: Pose
  /** Its view is the square on the picture's longer side. */
  camera: Camera
  /** A few thousand triangles with the mesh's shape. */
  standIn: Part
}

/** What the caller knows of the camera. */
export interface Expected {
  up: Up
  /** The sides that it may be on, the likeliest first. */
  yaws: [number, ...number[]]
  /** Whether `up` is known, and `yaws` nearly so. */
  isCertain?: boolean
}

interface Candidate {
  pose: Pose
  /** The mesh's radius over the camera's distance. */
  perspective: number
  score: number
}

const PERSPECTIVE = { usual: 0.28, most: 0.65 }
const PITCHES = [-20, 0, 20, 40, 60, 80]
const YAWS = Array.from({ length: 24 }, (_, i) => i * 15 - 165)
/** How much the edges inside the outline count, beside the outline. */
const DETAIL_WEIGHT = 0.2
/** By how much a camera must do better than the expected one for the mesh to be turned, or laid on another side. */
const DOUBT = { facing: 0.006, up: 0.012, rareUp: 0.02, namedSide: 0.04 }

const wrapped = (degrees: number) => Math.abs(((degrees + 900) % 360) - 180)

/** Among cameras that see the same, as all round a vase, this picks the plainest. */
function oddness({ yaw, pitch, roll }: Pose, expected: Expected): number {
  return (wrapped(yaw - expected.yaws[0]) / 4 + Math.max(-pitch, pitch / 4) + Math.abs(roll)) * 1e-4
}

function doubtOf(pose: Pose, expected: Expected): number {
  const up = pose.up === expected.up ? 0 : pose.up === 'y' || pose.up === 'z' ? DOUBT.up : DOUBT.rareUp
  const facing = expected.isCertain ? DOUBT.namedSide : DOUBT.facing
  return up + (expected.yaws.some((yaw) => quarterYaw({ ...pose, yaw: pose.yaw - yaw }) === 0) ? 0 : facing)
}

/** The best `count`, of which no two are within `apart` degrees, and none is more than `behind` the first. */
function bestOf<T extends Candidate>(candidates: T[], count: number, apart: number, behind = 0.15): T[] {
  const best: T[] = []
  for (const candidate of candidates.toSorted((a, b) => b.score - a.score)) {
    if (candidate.score < (best[0]?.score ?? 0) - behind) break
    const orientation = orientationOf(candidate.pose)
    if (best.every(({ pose }) => angleBetween(orientationOf(pose), orientation) > apart)) best.push(candidate)
    if (best.length === count) break
  }
  return best
}

function lookAllRound(matcher: OutlineMatcher, expected: Expected): Candidate[] {
  const poses = (expected.isCertain ? [expected.up] : UPS).flatMap((up) =>
    (up === expected.up ? PITCHES : PITCHES.slice(1, 4)).flatMap((pitch) =>
      YAWS.map((yaw) => ({ up, yaw, pitch, roll: 0 })),
    ),
  )
  return poses.map((pose) => {
    const match = matcher.draw(orientationOf(pose), PERSPECTIVE.usual).match()
    return {
      pose,
      perspective: PERSPECTIVE.usual,
      score: match - doubtOf(pose, expected) - oddness(pose, expected),
    }
  })
}

function refine(
  matcher: OutlineMatcher,
  from: Candidate,
  expected: Expected,
  step: number,
  tries: number,
): Candidate {
  const read = ([yaw, pitch, roll, perspective]: number[]) => ({
    pose: { up: from.pose.up, yaw: yaw!, pitch: pitch!, roll: roll! },
    perspective: Math.min(Math.abs(perspective!), PERSPECTIVE.most),
  })
  const costOf = (point: number[]) => {
    const { pose, perspective } = read(point)
    return oddness(pose, expected) - matcher.draw(orientationOf(pose), perspective).match()
  }
  const { yaw, pitch, roll } = from.pose
  const best = minimize(
    costOf,
    [yaw, pitch, roll, from.perspective],
    [step, step, step / 2, step / 60],
    tries,
  )
  const { pose, perspective } = read(best.point)
  const settled = preferUp(expected.up, pose)
  return { pose: settled, perspective, score: -best.cost - doubtOf(settled, expected) }
}

/** Finds the camera from which the mesh has the subject's outline, or comes nearest to it. */
export async function fitCamera(
  context: Context,
  mesh: Mesh,
  pictured: Pictured,
  expected: Expected = { up: upAxisOf(mesh), yaws: [0] },
): Promise<Fit> {
  const standIn = await standInFor(joinParts(mesh), 3000)
  const rough = await standInFor(standIn, 700)
  const pause = () => breathe(undefined, { signal: context.signal })

  const seen = lookAllRound(new OutlineMatcher(rough, pictured, 40), expected)
  // The expected side is always tried, so that another never wins just by being refined.
  const isExpected = ({ pose }: Candidate) => doubtOf(pose, expected) === 0
  const shortlist = (candidates: Candidate[], count: number, apart: number) => [
    ...new Set([...bestOf(candidates, count, apart), ...bestOf(candidates.filter(isExpected), 1, apart)]),
  ]
  await pause()
  const middling = new OutlineMatcher(rough, pictured, 64)
  const near = shortlist(seen, 14, 22).map((one) => refine(middling, one, expected, 8, 45))
  await pause()

  const matchDetail = await createDetailMatcher(context, mesh, pictured)
  const withDetail = (matcher: OutlineMatcher, one: Candidate) => {
    const camera = matcher.draw(orientationOf(one.pose), one.perspective).camera()
    return { ...one, score: one.score + DETAIL_WEIGHT * matchDetail(camera) }
  }
  const likely = shortlist(near, 7, 10).map((one) => withDetail(middling, one))
  const fine = new OutlineMatcher(standIn, pictured, 128)
  const finalists = bestOf(likely, 3, 10, 0.04).map((one) =>
    withDetail(fine, refine(fine, one, expected, 4, 45)),
  )
  // The search often stops short in a valley where tilt makes up for perspective, so it starts again from both ends.
  const winner = bestOf(finalists, 1, 0)[0]!
  const restarts = [winner.perspective, 0.05].map((perspective) =>
    refine(fine, { ...winner, perspective }, expected, -6, 45),
  )
  const { pose, perspective } = refine(fine, bestOf(restarts, 1, 0)[0]!, expected, 3, 45)

  fine.draw(orientationOf(pose), perspective)
  const { point, cost } = minimize((nudge) => -fine.match(nudge as Nudge), [0, 0, 0], [0.02, 0.02, 0.02], 50)
  const camera = fine.camera(point as Nudge)
  return { match: -cost, detail: matchDetail(camera), pose, camera, standIn }
}

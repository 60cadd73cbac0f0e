import type { Axis } from '../mesh.js'
import type { Up } from '../paint/options.js'
import { type Angles, frontOf, FRONTS, orient, type Orientation } from '../preview/camera.js'
import type { Matrix } from '../shape/transform.js'
import { combine, dot } from '../shape/vectors.js'

/** A camera's direction, told as angles from the front of a mesh whose up is `up`. */
export interface Pose extends Required<Angles> {
  up: Up
}

/** Pictures are taken from about level or from above, and held about level. In degrees. */
const USUAL = { below: 40, roll: 30 }
/** A three-quarter view shows the front, so only a camera further round than this faces another side. */
const MOST_FRONTAL_YAW = 60

const degrees = (y: number, x: number) => (Math.atan2(y, x) * 180) / Math.PI

export const orientationOf = (pose: Pose) => orient(pose, frontOf(pose.up))

export function poseFor(up: Up, { right, toward }: Orientation): Pose {
  const front = frontOf(up)
  const [x, y, z] = [dot(toward, front.right), dot(toward, front.up), dot(toward, front.toward)]
  const angles = { yaw: degrees(x, z), pitch: degrees(y, Math.hypot(x, z)) }
  const level = orient(angles, front)
  return { up, ...angles, roll: degrees(dot(right, level.up), dot(right, level.right)) }
}

/** The same camera in terms of `usualUp`, if it is a likely one there. From above, two ups can describe it. */
export function preferUp(usualUp: Up, pose: Pose): Pose {
  const orientation = orientationOf(pose)
  const usual = poseFor(usualUp, orientation)
  const tilt = Math.abs(dot(orientation.right, frontOf(usualUp).up))
  const isLevel =
    tilt < Math.sin((USUAL.roll * Math.PI) / 180) && dot(orientation.up, frontOf(usualUp).up) > -0.1
  return isLevel && usual.pitch > -USUAL.below ? usual : poseFor(pose.up, orientation)
}

/** How far round from the front the pictured side is, in whole quarter turns. */
export function quarterYaw({ yaw, pitch, roll }: Pose): number {
  // From straight above, yaw and roll are one turn.
  const heading = ((yaw + (pitch > 60 ? roll : 0) + 900) % 360) - 180
  return Math.abs(heading) > MOST_FRONTAL_YAW ? Math.round(heading / 90) * 90 : 0
}

/** The quarter turns that stand the mesh up along `up` and bring its pictured side to the front. */
export function uprighting(pose: Pose, up: Axis): Matrix {
  const from = orient({ yaw: quarterYaw(pose), pitch: 0 }, frontOf(pose.up))
  const to = FRONTS[up]
  const columns = [0, 1, 2].map((axis) =>
    combine([from.right[axis]!, to.right], [from.up[axis]!, to.up], [from.toward[axis]!, to.toward]),
  )
  return [...columns.flatMap((column) => [...column.map((value) => Math.round(value) + 0), 0]), 0, 0, 0, 1]
}

/** The angle between two cameras, in degrees. */
export function angleBetween(a: Orientation, b: Orientation): number {
  const cosine = (dot(a.right, b.right) + dot(a.up, b.up) + dot(a.toward, b.toward) - 1) / 2
  return (Math.acos(Math.max(-1, Math.min(1, cosine))) * 180) / Math.PI
}

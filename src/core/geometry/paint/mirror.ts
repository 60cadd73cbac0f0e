import { minimize } from '../fit/minimize.js'
import type { Vector } from '../mesh.js'
import { orient, type Orientation } from '../preview/camera.js'
import { combine, dot } from '../shape/vectors.js'
import { ramp } from './ramp.js'
import { type Links, type Skin, smooth } from './skin.js'

interface Plane {
  normal: Vector
  /** How far it lies from the origin, along its normal. */
  offset: number
}

export interface Mirror extends Plane {
  /** For each patch, how surely it has a twin across the plane, from 0 to 1. */
  trust: Float32Array
  /** Whether it copies the whole picture to the back. */
  isHeadOn: boolean
}

const PROBES = 400
/** The mean likeness of the patches to their twins, below which a shape is not symmetric. */
const LEAST_SYMMETRY = 0.5
/** A plane whose normal is this near the line of sight, as a cosine, copies the whole picture to the back. */
const HEAD_ON = 0.75

export function reflect(
  { normal }: Plane,
  offset: number,
  from: ArrayLike<number>,
  to: Float64Array,
): Float64Array {
  const beyond = 2 * (from[0]! * normal[0] + from[1]! * normal[1] + from[2]! * normal[2] - offset)
  for (let axis = 0; axis < 3; axis++) to[axis] = from[axis]! - beyond * normal[axis]!
  return to
}

/** Gives how like a patch the surface is at its mirror image, from 0 to 1, looking `reach` cells around. */
function likenessOn(skin: Skin, reach: number): (plane: Plane, patch: number) => number {
  const steps = skin.stepsWithin(reach)
  const [point, normal] = [new Float64Array(3), new Float64Array(3)]
  let best = 0
  const compare = (other: number) => {
    const [centre, own] = [skin.centres[other]!, skin.normals[other]!]
    let [apart, agreement] = [0, 0]
    for (let axis = 0; axis < 3; axis++) {
      apart += (centre[axis]! - point[axis]!) * own[axis]!
      agreement += own[axis]! * normal[axis]!
    }
    best = Math.max(best, ramp(agreement, 0.6, 1) * (1 - Math.abs(apart) / (1.5 * reach * skin.cell)))
  }
  return (plane, patch) => {
    best = 0
    reflect(plane, 0, skin.normals[patch]!, normal)
    skin.forEachNear(reflect(plane, plane.offset, skin.centres[patch]!, point), steps, compare)
    return best
  }
}

/** The upright plane about which the shape is symmetric, if it has one. `level` is the camera, brought level. */
export function findMirror(
  skin: Skin,
  links: Links,
  level: Orientation,
  isProfile: boolean,
): Mirror | undefined {
  const probes = Array.from({ length: PROBES }, (_, i) => Math.floor((i * skin.count) / PROBES))
  const middle = combine(...probes.map((patch): [number, Vector] => [1 / PROBES, skin.centres[patch]!]))
  const planeAt = ([yaw, pitch, shift]: number[]): Plane => {
    const normal = orient({ yaw: yaw!, pitch: pitch! }, level).toward
    return { normal, offset: dot(middle, normal) + shift! * skin.cell }
  }
  const likeness = likenessOn(skin, 1)
  const costOf = (point: number[]) => {
    const plane = planeAt(point)
    const headOn = Math.abs(dot(plane.normal, level.toward))
    if (headOn > HEAD_ON && !isProfile) return 0
    const symmetry = probes.reduce((sum, patch) => sum + likeness(plane, patch), 0) / PROBES
    // A head is nearly symmetric from front to back too, so of two planes the one seen more edge-on wins.
    return -symmetry * (1 - 0.08 * headOn)
  }
  const [best] = Array.from({ length: 24 }, (_, i) => [-3, 0, 3].map((shift) => [i * 7.5, 0, shift]))
    .flat()
    .map((point) => ({ point, cost: costOf(point) }))
    .sort((a, b) => a.cost - b.cost)
    .slice(0, 3)
    .map(({ point }) => minimize(costOf, point, [4, 4, 1.5], 50))
    .sort((a, b) => a.cost - b.cost)
  if (-best!.cost < LEAST_SYMMETRY) return undefined

  const plane = planeAt(best!.point)
  const roughLikeness = likenessOn(skin, 2)
  const trust = Float32Array.from({ length: skin.count }, (_, patch) => roughLikeness(plane, patch))
  smooth(trust, links, 10)
  return {
    ...plane,
    isHeadOn: Math.abs(dot(plane.normal, level.toward)) > HEAD_ON,
    trust: trust.map((value) => ramp(value, 0.5, 0.75)),
  }
}

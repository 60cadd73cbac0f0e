import type { Part, Vector } from '../mesh.js'
import { boundsOf } from '../shape/bounds.js'
import { faceNormal } from '../shape/normals.js'
import { compose, IDENTITY, type Matrix, movePoint, placeCopies } from '../shape/transform.js'
import { filterTriangles } from '../shape/triangles.js'
import { combine, cross } from '../shape/vectors.js'
import { CUT_LEEWAY } from './cut.js'
import { convexHull } from './manifold.js'
import {
  areaOf,
  centreOf,
  findFeet,
  FIRST_LAYER,
  type Foot,
  judgeStance,
  LEAST_TIP,
  standsOn,
} from './stance.js'

/* Sets a shape on its feet: how to tilt it, and where to cut it. Z is up, and a print is in millimetres. */

const STEEPEST_LEAN = (25 * Math.PI) / 180
/** The share of the height that may be cut off. */
export const DEEPEST_CUT = 0.01
/** A first layer of fewer square millimetres does not stick, and a slicer may leave it out. A tiny part needs less. */
export const leastFoot = (height: number) => Math.min(2, height ** 2 / 4)
/** A part with this share of its area exactly square to the axes was drawn in CAD. */
const SQUARE_SHARE = 0.2
/** A flat underside is enough if it has this share of the first layer that the deepest cut would give. */
const ENOUGH_FLAT = 0.2
/** No cut goes deeper for a first layer that has this share of the square of the height. */
const AMPLE_FOOT = 0.01
const COLUMNS = 96
const MOST_TILTS = 100
/**
 * A base can be tipped by some degrees, and spreads over a share of the whole as seen from above. It is also more than
 * a triangle, since anything at all rests on three points, such as two fins and a tail.
 */
const BASE = { leastTip: 6, leastSpread: 0.25, mostTriangular: 0.88 }

function isDrawnInCad(solid: Part): boolean {
  const normal = new Float64Array(3)
  let [square, all] = [0, 0]
  for (let corner = 0; corner < solid.indices.length; corner += 3) {
    const area = faceNormal(solid, corner, normal)
    all += area
    if (Math.max(Math.abs(normal[0]!), Math.abs(normal[1]!), Math.abs(normal[2]!)) > area * (1 - 1e-10))
      square += area
  }
  return square > all * SQUARE_SHARE
}

function lowerPart(solid: Part, level: number): Part {
  const isBelow = (corner: number) => solid.positions[solid.indices[corner]! * 3 + 2]! < level
  return filterTriangles(solid, (at) => isBelow(at * 3) || isBelow(at * 3 + 1) || isBelow(at * 3 + 2))
}

/** Whether a solid is to rest as it does: on a flat underside that carries it, or as a CAD part that can be sliced. */
export function restsWell(solid: Part, centre: Vector): boolean {
  const { min, size } = boundsOf({ parts: [solid] })
  const deepest = min[2] + Math.max(size[2] * DEEPEST_CUT, FIRST_LAYER)
  const lower = lowerPart(solid, deepest)
  if (areaOf(findFeet(lower, min[2] + FIRST_LAYER)) < leastFoot(size[2])) return false
  const flat = findFeet(lower, min[2] + 1e-3)
  const isFlat = areaOf(flat) >= areaOf(findFeet(lower, deepest)) * ENOUGH_FLAT
  return (isFlat && standsOn(flat, centre, min[2])) || isDrawnInCad(solid)
}

/** The lowest vertex in each column of a grid, which is all that can touch the bed, and the highest of all. */
function lowestPoints(solid: Part): Vector[] {
  const { positions } = solid
  const { min, max, size } = boundsOf({ parts: [solid] })
  const lowest = new Int32Array((COLUMNS + 1) ** 2).fill(-1)
  for (let at = 0; at < positions.length; at += 3) {
    const column =
      Math.round(((positions[at]! - min[0]) / size[0]) * COLUMNS) * (COLUMNS + 1) +
      Math.round(((positions[at + 1]! - min[1]) / size[1]) * COLUMNS)
    if (lowest[column]! < 0 || positions[at + 2]! < positions[lowest[column]! + 2]!) lowest[column] = at
  }
  const points = [...lowest]
    .filter((at) => at >= 0)
    .map((at) => [...positions.subarray(at, at + 3)] as Vector)
  return [...points, [min[0] + size[0] / 2, min[1] + size[1] / 2, max[2]]]
}

/** The turns that lay the largest lower faces of a convex hull on the bed, and their angles. */
function findRestingTurns(hull: Part): { matrix: Matrix; angle: number }[] {
  const normal = new Float64Array(3)
  return Array.from({ length: hull.indices.length / 3 }, (_, face) => {
    const area = faceNormal(hull, face * 3, normal)
    return { area, up: combine([-1 / area, [...normal] as Vector]) }
  })
    .filter(({ up }) => up[2] >= Math.cos(STEEPEST_LEAN))
    .sort((a, b) => b.area - a.area)
    .slice(0, MOST_TILTS)
    .map(({ up }) => ({
      matrix: compose({ rotation: [...cross(up, [0, 0, 1]), 1 + up[2]] }),
      angle: Math.acos(Math.min(up[2], 1)),
    }))
}

/** How a convex hull, with the centre of mass `centre`, meets the bed after a turn. */
function restAfter(matrix: Matrix, hull: Part, centre: Vector) {
  const turned = placeCopies(hull, [matrix])
  const depth = boundsOf({ parts: [hull] }).size[2] * DEEPEST_CUT * 0.8
  const floor = boundsOf({ parts: [turned] }).min[2] + depth
  const feet = findFeet(turned, floor)
  return { turned, feet, ...judgeStance(feet, movePoint(matrix, centre), floor) }
}

function findWidestRest(hull: Part, centre: Vector): Matrix | undefined {
  const scoreOf = (matrix: Matrix) => {
    const { tip, spread } = restAfter(matrix, hull, centre)
    return spread * Math.min(tip / LEAST_TIP, 1)
  }
  let best: { matrix?: Matrix; score: number } = { score: Math.max(scoreOf(IDENTITY), 0) * 2 }
  for (const { matrix, angle } of findRestingTurns(hull)) {
    const score = scoreOf(matrix) * (1 - (0.7 * angle) / STEEPEST_LEAN)
    if (score > best.score) best = { matrix, score }
  }
  return best.matrix
}

/** The turn on which a leaning solid stands widest, or none if it stands nearly as well as it is. */
export async function findTilt(solid: Part, centre: Vector): Promise<Matrix | undefined> {
  return findWidestRest(await convexHull(lowestPoints(solid)), centre)
}

/** The area of a convex hull, seen from above. */
function shadowOf(hull: Part): number {
  const normal = new Float64Array(3)
  let area = 0
  for (let corner = 0; corner < hull.indices.length; corner += 3) {
    faceNormal(hull, corner, normal)
    area += Math.max(normal[2]!, 0) / 2
  }
  return area
}

/** The area of nearly the largest triangle between these points. */
function largestTriangle(points: Foot['outline']): number {
  const areaBetween = ([a, b, c]: typeof points) =>
    Math.abs((b![0] - a![0]) * (c![1] - a![1]) - (b![1] - a![1]) * (c![0] - a![0])) / 2
  let corners = [0, 1, 2].map((third) => points[Math.floor((third * points.length) / 3)]!)
  for (let step = 0; step < 9; step++) {
    const tries = points.map((point) => corners.with(step % 3, point))
    corners = tries.reduce((best, one) => (areaBetween(one) > areaBetween(best) ? one : best))
  }
  return areaBetween(corners)
}

/**
 * `findTilt` for a surface that need not stand at all, in any unit. A print must rest on something, but a shark or an
 * aeroplane is right as it is. So this turns only what would fall over, and only onto what is plainly its base.
 */
export async function findTiltOntoBase(surface: Part): Promise<Matrix | undefined> {
  if (boundsOf({ parts: [surface] }).size.includes(0) || isDrawnInCad(surface)) return undefined
  const [hull, centre] = [await convexHull(lowestPoints(surface)), centreOf(surface, false)]
  if (restAfter(IDENTITY, hull, centre).tip >= LEAST_TIP) return undefined
  const tilt = findWidestRest(hull, centre)
  if (!tilt) return undefined
  const { turned, feet, tip, spread } = restAfter(tilt, hull, centre)
  const isBase =
    tip >= BASE.leastTip &&
    spread >= shadowOf(turned) * BASE.leastSpread &&
    largestTriangle(feet.flatMap(({ outline }) => outline)) <= spread * BASE.mostTriangular
  return isBase ? tilt : undefined
}

/** The lowest level at which a cut gives nearly the first layer, and the stand, that the deepest would. */
export function chooseFloor(solid: Part, centre: Vector): number {
  const { min, size } = boundsOf({ parts: [solid] })
  const depth = Math.max(size[2] * DEEPEST_CUT - CUT_LEEWAY, 0)
  const lower = lowerPart(solid, min[2] + depth)
  const cuts = [0.25, 0.5, 0.75, 1].map((share) => {
    const floor = min[2] + depth * share
    const feet = findFeet(lower, floor)
    return { floor, area: areaOf(feet), feet: feet.length, stands: standsOn(feet, centre, floor) }
  })
  const deepest = cuts.at(-1)!
  const enough = Math.min(deepest.area * 0.8, size[2] ** 2 * AMPLE_FOOT)
  const isGood = (cut: typeof deepest) =>
    cut.area >= enough && cut.feet >= deepest.feet && cut.stands >= deepest.stands
  return (cuts.find(isGood) ?? deepest).floor
}

import type { Vector } from '../mesh.js'
import { diagonalOf } from '../shape/bounds.js'
import { surfaceArea } from '../shape/measure.js'
import { faceNormal } from '../shape/normals.js'
import { forEachSample } from '../shape/samples.js'
import type { TriangleTree } from '../shape/triangle-tree.js'
import { combine, dot } from '../shape/vectors.js'
import { Probe } from './probe.js'

/** How far the visible surface may move, as a share of the diagonal. */
export const MOST_MOVEMENT = 0.005
const SAMPLES = 2000
/** What looks out in fewer directions is seen only through a hole. */
const LEAST_VIEWS = 3

/** A point of a surface that is seen from outside, and the side that it is seen from. */
interface Sighting {
  point: Vector
  outward: Vector
}

/** It does not trust the way that triangles face: the side with the wider view is the outer one. */
function sampleOutside(tree: TriangleTree): Sighting[] {
  const probe = new Probe(tree)
  const sightings: Sighting[] = []
  forEachSample(tree.surface, SAMPLES, surfaceArea(tree.surface), (point, corner) => {
    const back = probe.goTo(point, corner).countViews(-1, Infinity)
    const front = probe.countViews(1, Math.max(back, LEAST_VIEWS))
    if (Math.max(front, back) < LEAST_VIEWS) return
    const outward = combine([front >= back ? 1 : -1, [...probe.normal] as Vector])
    sightings.push({ point: [...point] as Vector, outward })
  })
  return sightings
}

/** Gives the share of the diagonal within which a share of the visible surface has stayed. */
export type Movement = (share: number) => number

/** Measures how far solids are from the visible surface of `source`. What is buried has moved as deep as it lies. */
export function movementMeterFor(source: TriangleTree): (solid: TriangleTree) => Movement {
  const sightings = sampleOutside(source)
  const diagonal = diagonalOf(source.surface)
  const lift = diagonal * MOST_MOVEMENT
  const normal = new Float64Array(3)
  return (solid) => {
    const distances = Float64Array.from(sightings, ({ point, outward }) => {
      const cover = solid.firstHit(combine([1, point], [lift, outward]), outward)
      faceNormal(solid.surface, solid.nearestCorner, normal)
      const isBuried = cover < Infinity && dot(normal, outward) > 0
      return isBuried ? lift + cover : solid.distanceTo(point)
    }).sort()
    return (share) => (distances[Math.ceil(share * distances.length) - 1] ?? 0) / diagonal
  }
}

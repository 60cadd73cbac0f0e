import type { Vector } from '../mesh.js'
import { diagonalOf } from '../shape/bounds.js'
import { forEachSample } from '../shape/samples.js'
import type { TriangleTree } from '../shape/triangle-tree.js'
import { Probe } from './probe.js'

/** A wall that has this share of the thickness that is asked for is thick enough. */
export const WALL_TOLERANCE = 0.95
/** A wall under this share of the diagonal is paper, however large the print. */
const PAPER = 0.006
const SAMPLES = 500
/** A solid is no more than its skin if this share of its surface is the back of a paper wall, which nobody sees. */
const MOST_LINING = 0.1
const MOST_CROSSED = 0.005

export interface ThinSpot {
  point: Vector
  thickness: number
}

/** Those of `count` even points of a solid at which it is thinner than `wall`. */
export function findThinSpots(
  tree: TriangleTree,
  area: number,
  wall: number,
  count: number,
  floor?: number,
): ThinSpot[] {
  const probe = new Probe(tree)
  const spots: ThinSpot[] = []
  forEachSample(tree.surface, count, area, (point, corner) => {
    const thickness = probe.goTo(point, corner).thickness(wall * WALL_TOLERANCE, floor)
    if (thickness < Infinity) spots.push({ point: [...point] as Vector, thickness })
  })
  return spots
}

/** How a closed surface fails to hold the solid that it looks like, if it does. */
export function findFalseWalls(
  tree: TriangleTree,
  area: number,
  wall: number,
): 'double' | 'crossed' | undefined {
  const paper = Math.max(wall * WALL_TOLERANCE, diagonalOf(tree.surface) * PAPER)
  const probe = new Probe(tree)
  let [lining, crossed] = [0, 0]
  forEachSample(tree.surface, SAMPLES, area, (point, corner) => {
    if (probe.goTo(point, corner).depth(paper) < Infinity) lining += Number(probe.countViews(1, 1) === 0)
    else if (probe.isCrossed(paper)) crossed++
  })
  return lining > SAMPLES * MOST_LINING ? 'double' : crossed > SAMPLES * MOST_CROSSED ? 'crossed' : undefined
}

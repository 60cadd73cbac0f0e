import type { Vector } from '../mesh.js'
import { bucket, bucketBy } from '../shape/buckets.js'
import { componentRoots } from '../shape/topology.js'
import { PointGrid } from './point-grid.js'
import type { Surface } from './surface.js'

/**
 * Chooses a wedge for each corner of triangles that were simplified without regard to seams. A triangle's three
 * wedges always come from one chart (a region that no seam crosses), since UVs from two would smear the texture's
 * unrelated middle across it. A corner that lies outside that chart takes the chart's nearest wedge.
 */
export function restoreSeams(
  { wedges, pointOf, wedgeOf, pointPositions }: Surface,
  points: Uint32Array,
): Uint32Array {
  const chartOf = componentRoots(wedges)
  const wedgesAt = bucketBy(pointOf, wedgeOf.length)
  const inChart = (chart: number) => (wedge: number) => chartOf[wedge] === chart
  const centreOf = (some: number[]) =>
    [0, 1, 2].map(
      (axis) => some.reduce((sum, point) => sum + pointPositions[point * 3 + axis]!, 0) / some.length,
    ) as Vector
  let grid: PointGrid | undefined

  function chooseWedges(triangle: number[]): number[] {
    const choices = triangle.map((point) => bucket(wedgesAt, point))
    const ownWedges = (chart: number) => choices.map((wedgesHere) => wedgesHere.find(inChart(chart)))
    const whole = [...choices[0]!]
      .map((wedge) => ownWedges(chartOf[wedge]!))
      .filter((own) => !own.includes(undefined))
    if (whole.length === 1) return whole[0] as number[]

    const search = (grid ??= new PointGrid(wedges.positions))
    const middle = search.nearest(centreOf(triangle), choices[0]![0]!)
    const chart = chartOf[middle]!
    return ownWedges(chart).map(
      (own, at) => own ?? search.nearest(centreOf([triangle[at]!]), middle, inChart(chart)),
    )
  }

  const corners = new Uint32Array(points.length)
  for (let first = 0; first < points.length; first += 3)
    corners.set(chooseWedges([...points.subarray(first, first + 3)]), first)
  return corners
}

import type { Part, Vector } from '../mesh.js'
import { diagonalOf } from './bounds.js'
import { surfaceArea } from './measure.js'
import { faceNormal } from './normals.js'
import type { TriangleTree } from './triangle-tree.js'

/** Multiples of these, less their whole part, spread evenly over a square. */
const STEPS = [0.7548776662, 0.569840291] as const
const RAYS = 24

/** Directions all round, none of them along an axis. */
export const DIRECTIONS = Array.from({ length: RAYS }, (_, ray): Vector => {
  const y = 1 - (2 * ray + 1) / RAYS
  const [radius, angle] = [Math.sqrt(1 - y * y), 0.3 + ray * 2.399963]
  return [radius * Math.cos(angle), y, radius * Math.sin(angle)]
})

/** About `count` points, spread evenly by area. They are the same at each call. */
export function samplePoints(surface: Part, count: number, area = surfaceArea(surface)): Vector[] {
  const { positions, indices } = surface
  const points: Vector[] = []
  const normal = new Float64Array(3)
  for (let corner = 0, passed = 0; corner < indices.length; corner += 3) {
    passed += faceNormal(surface, corner, normal) / 2
    while (((points.length + 0.5) * area) / count < passed) {
      let [s, t] = STEPS.map((step) => ((points.length + 1) * step) % 1) as [number, number]
      if (s + t > 1) [s, t] = [1 - s, 1 - t]
      const at = (place: number, axis: number) => positions[indices[corner + place]! * 3 + axis]!
      points.push(
        [0, 1, 2].map((axis) => at(0, axis) * (1 - s - t) + at(1, axis) * s + at(2, axis) * t) as Vector,
      )
    }
  }
  return points
}

/** Those of about `count` even points that can be seen from outside. */
export function sampleVisiblePoints(tree: TriangleTree, count: number): Vector[] {
  const clearance = diagonalOf(tree.surface) * 1e-5
  return samplePoints(tree.surface, count).filter((point) =>
    DIRECTIONS.some((along) => {
      const from = point.map((value, axis) => value + along[axis]! * clearance)
      return tree.countHits(from, along, 1) === 0
    }),
  )
}

/** Measures from `points` to a surface, and gives the distance within which any share of them lies. */
export function measureDistances(points: Vector[], tree: TriangleTree): (share: number) => number {
  const distances = Float64Array.from(points, (point) => tree.distanceTo(point)).sort()
  return (share) => distances[Math.ceil(share * distances.length) - 1] ?? 0
}

import type { Part, Vector } from '../mesh.js'
import { diagonalOf } from './bounds.js'
import { surfaceArea } from './measure.js'
import { faceNormal } from './normals.js'
import type { TriangleTree } from './triangle-tree.js'
import { combine } from './vectors.js'

/** Multiples of these, less their whole part, spread evenly over a square. */
const STEPS = [0.7548776662, 0.569840291] as const
const RAYS = 24
const [BASE, RISE, POINT] = [new Float64Array(3), new Float64Array(3), new Float64Array(3)]

/** Directions all round, none of them along an axis. */
export const DIRECTIONS = Array.from({ length: RAYS }, (_, ray): Vector => {
  const y = 1 - (2 * ray + 1) / RAYS
  const [radius, angle] = [Math.sqrt(1 - y * y), 0.3 + ray * 2.399963]
  return [radius * Math.cos(angle), y, radius * Math.sin(angle)]
})

/** Gets a point and the corner at which its triangle begins. The point's array is used again for the next. */
export type SampleVisitor = (point: Float64Array, corner: number) => void

/** Visits about `count` points, spread evenly by area. They are the same at each call. */
export function forEachSample(surface: Part, count: number, area: number, visit: SampleVisitor): void {
  const { positions, indices } = surface
  const [normal, point] = [new Float64Array(3), new Float64Array(3)]
  for (let corner = 0, passed = 0, taken = 0; corner < indices.length; corner += 3) {
    passed += faceNormal(surface, corner, normal) / 2
    while (((taken + 0.5) * area) / count < passed) {
      taken++
      let s = (taken * STEPS[0]) % 1
      let t = (taken * STEPS[1]) % 1
      if (s + t > 1) [s, t] = [1 - s, 1 - t]
      for (let axis = 0; axis < 3; axis++) {
        point[axis] =
          positions[indices[corner]! * 3 + axis]! * (1 - s - t) +
          positions[indices[corner + 1]! * 3 + axis]! * s +
          positions[indices[corner + 2]! * 3 + axis]! * t
      }
      visit(point, corner)
    }
  }
}

export function samplePoints(surface: Part, count: number, area = surfaceArea(surface)): Vector[] {
  const points: Vector[] = []
  forEachSample(surface, count, area, (point) => points.push([point[0]!, point[1]!, point[2]!]))
  return points
}

/**
 * Covers the triangle that begins at `corner` with at least one point, in rows at most `spacing` apart. Each comes with
 * the area that it stands for, and its array is used again for the next.
 */
export function coverTriangle(
  { positions, indices }: Part,
  corner: number,
  spacing: number,
  visit: (point: Float64Array, area: number) => void,
): void {
  // The rows stand on the longest side, so that a sliver costs no more than its length.
  let longest = 0
  let [a, b, c] = [0, 0, 0]
  for (let place = 0; place < 3; place++) {
    const from = indices[corner + place]! * 3
    const to = indices[corner + ((place + 1) % 3)]! * 3
    let squared = 0
    for (let axis = 0; axis < 3; axis++) squared += (positions[to + axis]! - positions[from + axis]!) ** 2
    if (squared <= longest) continue
    longest = squared
    a = from
    b = to
    c = indices[corner + ((place + 2) % 3)]! * 3
  }
  if (longest === 0) return
  let foot = 0
  for (let axis = 0; axis < 3; axis++) {
    BASE[axis] = positions[b + axis]! - positions[a + axis]!
    foot += (BASE[axis]! * (positions[c + axis]! - positions[a + axis]!)) / longest
  }
  for (let axis = 0; axis < 3; axis++)
    RISE[axis] = positions[c + axis]! - positions[a + axis]! - foot * BASE[axis]!
  const length = Math.sqrt(longest)
  const height = Math.sqrt(RISE[0]! ** 2 + RISE[1]! ** 2 + RISE[2]! ** 2)
  const columns = Math.ceil(length / spacing)
  for (let column = 0; column < columns; column++) {
    const along = (column + 0.5) / columns
    const top = along < foot ? along / foot : (1 - along) / (1 - foot)
    const rows = Math.ceil((top * height) / spacing)
    const area = columns === 1 ? (length * height) / 2 : (length * height * top) / columns
    for (let row = 0; row < rows; row++) {
      for (let axis = 0; axis < 3; axis++)
        POINT[axis] = positions[a + axis]! + along * BASE[axis]! + ((row + 0.5) / rows) * top * RISE[axis]!
      visit(POINT, area / rows)
    }
  }
}

/** Those of about `count` even points that can be seen from outside. */
export function sampleVisiblePoints(tree: TriangleTree, count: number): Vector[] {
  const clearance = diagonalOf(tree.surface) * 1e-5
  return samplePoints(tree.surface, count).filter((point) =>
    DIRECTIONS.some((along) => !tree.isBlocked(combine([1, point], [clearance, along]), along)),
  )
}

/** Measures from `points` to a surface, and gives the distance within which any share of them lies. */
export function measureDistances(points: Vector[], tree: TriangleTree): (share: number) => number {
  const distances = Float64Array.from(points, (point) => tree.distanceTo(point)).sort()
  return (share) => distances[Math.ceil(share * distances.length) - 1] ?? 0
}

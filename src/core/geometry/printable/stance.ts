import type { Part, Vector } from '../mesh.js'
import { indexList } from '../reading/number-list.js'
import { splitIntoParts } from '../shape/join.js'
import { faceNormal } from '../shape/normals.js'
import { findPieces } from '../shape/pieces.js'
import { countComponents, nextCorner } from '../shape/topology.js'

/* How a solid rests on a printer's bed. All is in millimetres, with Z up. */

type Point = [x: number, y: number]

/** The height above the bed at which a slicer finds its first layer. */
export const FIRST_LAYER = 0.1
/** A print stands if it can be tipped by this many degrees in any direction, and falls back. */
export const LEAST_TIP = 4

/** One connected area of a level section through a solid. */
export interface Foot {
  area: number
  outline: Point[]
}

export function findFeet(solid: Part, level: number): Foot[] {
  const { positions, indices } = solid
  const isBelow = (vertex: number) => positions[vertex * 3 + 2]! < level
  const crossing = indexList()
  for (let first = 0; first < indices.length; first += 3) {
    const side = isBelow(indices[first]!)
    if (side === isBelow(indices[first + 1]!) && side === isBelow(indices[first + 2]!)) continue
    for (let corner = first; corner < first + 3; corner++) crossing.push(indices[corner]!)
  }
  const band = { positions, indices: crossing.view() }
  const { count, pieceOf } = findPieces(band)
  const feet = Array.from({ length: count }, (): Foot => ({ area: 0, outline: [] }))
  pieceOf.forEach((piece, triangle) => {
    const ends: Point[] = []
    for (let corner = triangle * 3; corner < triangle * 3 + 3; corner++) {
      const [from, to] = [band.indices[corner]! * 3, band.indices[nextCorner(corner)]! * 3]
      if (isBelow(from / 3) === isBelow(to / 3)) continue
      const share = (level - positions[from + 2]!) / (positions[to + 2]! - positions[from + 2]!)
      const at = (axis: number) => positions[from + axis]! * (1 - share) + positions[to + axis]! * share
      ends[isBelow(from / 3) ? 1 : 0] = [at(0), at(1)]
    }
    const [start, end] = ends as [Point, Point]
    feet[piece]!.area += (start[0] * end[1] - start[1] * end[0]) / 2
    feet[piece]!.outline.push(start)
  })
  return feet
}

export const areaOf = (feet: Foot[]) => feet.reduce((sum, { area }) => sum + area, 0)

/** The centre of mass of a closed surface. That of an open one is taken to be the centre of its area. */
export function centreOf(surface: Part, isClosed = true): Vector {
  const { positions, indices } = surface
  const [normal, moment] = [new Float64Array(3), new Float64Array(3)]
  let mass = 0
  for (let corner = 0; corner < indices.length; corner += 3) {
    const a = indices[corner]! * 3
    const b = indices[corner + 1]! * 3
    const c = indices[corner + 2]! * 3
    const area = faceNormal(surface, corner, normal)
    const weight = isClosed
      ? normal[0]! * positions[a]! + normal[1]! * positions[a + 1]! + normal[2]! * positions[a + 2]!
      : area
    mass += weight
    for (let axis = 0; axis < 3; axis++)
      moment[axis]! += weight * (positions[a + axis]! + positions[b + axis]! + positions[c + axis]!)
  }
  return [...moment].map((sum) => sum / mass / (isClosed ? 4 : 3)) as Vector
}

const turn = (a: Point, b: Point, c: Point) => (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])

function convexOutline(points: Point[]): Point[] {
  const sorted = points.toSorted((a, b) => a[0] - b[0] || a[1] - b[1])
  return [sorted, sorted.toReversed()].flatMap((run) => {
    const chain: Point[] = []
    for (const point of run) {
      while (chain.length > 1 && turn(chain.at(-2)!, chain.at(-1)!, point) <= 0) chain.pop()
      chain.push(point)
    }
    return chain.slice(0, -1)
  })
}

export interface Stance {
  /** How many degrees it can be tipped in any direction and fall back. Not above 0 if it falls at once. */
  tip: number
  /** The area within all that touches the bed. */
  spread: number
}

/** How a solid with these feet and this centre of mass stands on a bed at the height `floor`. */
export function judgeStance(feet: Foot[], [x, y, z]: Vector, floor: number): Stance {
  const outline = convexOutline(feet.flatMap((foot) => foot.outline))
  let [margin, spread] = [outline.length > 2 ? Infinity : 0, 0]
  outline.forEach((from, at) => {
    const to = outline[(at + 1) % outline.length]!
    const doubleArea = turn(from, to, [x, y])
    margin = Math.min(margin, doubleArea / Math.hypot(to[0] - from[0], to[1] - from[1]))
    spread += doubleArea / 2
  })
  return { tip: (Math.atan2(margin, z - floor) * 180) / Math.PI, spread }
}

export const standsOn = (feet: Foot[], centre: Vector, floor: number) =>
  judgeStance(feet, centre, floor).tip >= LEAST_TIP

/** Whether each of a solid's pieces stands by itself. */
export function standsWhole(solid: Part, floor: number): boolean {
  const pieces = countComponents(solid) > 1 ? splitIntoParts(solid, findPieces(solid).pieceOf) : [solid]
  return pieces.every((piece) => standsOn(findFeet(piece, floor + FIRST_LAYER / 2), centreOf(piece), floor))
}

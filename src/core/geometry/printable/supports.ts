import { once } from '../memoize.js'
import type { Part, Vector } from '../mesh.js'
import { boundsOf } from '../shape/bounds.js'
import { splitIntoParts } from '../shape/join.js'
import { findPieces, type Pieces } from '../shape/pieces.js'
import { countComponents } from '../shape/topology.js'
import { TriangleTree } from '../shape/triangle-tree.js'
import { combine, cross, unit } from '../shape/vectors.js'
import { leastFoot } from './footing.js'
import { areaOf, findFeet, FIRST_LAYER, type Foot } from './stance.js'

/* The solids that are added to a print to hold it together and up. All is in millimetres, with Z up. */

/** How many of a piece's vertices are tried as the start of its strut. */
const STRUT_STARTS = 200
/** A strut's radius, against the side of a cube with the volume of the piece that it carries. */
const STRUT_RADIUS = 0.1
/** A print on its base can be tipped by this many degrees. */
const BASE_TIP = 15

/** A round solid between two points, with a radius at each. */
function rod(from: Vector, to: Vector, radii: [number, number], sides = 16): Part {
  const along = unit(combine([1, to], [-1, from]))
  const across = unit(cross(Math.abs(along[1]) < 0.9 ? [0, 1, 0] : [1, 0, 0], along))
  const rims = [from, to].flatMap((centre, end) =>
    Array.from({ length: sides }, (_, side) => {
      const angle = (side / sides) * 2 * Math.PI
      const radius = radii[end]!
      return combine(
        [1, centre],
        [radius * Math.cos(angle), across],
        [radius * Math.sin(angle), cross(along, across)],
      )
    }),
  )
  const triangles = Array.from({ length: sides }, (_, side) => {
    const next = (side + 1) % sides
    // prettier-ignore
    return [
      side, next, sides + next, side, sides + next, sides + side,
      sides * 2, next, side, sides * 2 + 1, sides + side, sides + next,
    ]
  })
  return {
    positions: Float32Array.from([...rims, from, to].flat()),
    indices: Uint32Array.from(triangles.flat()),
  }
}

interface Link {
  length: number
  from: Vector
  to: Vector
}

function shortestLink(piece: Part, other: TriangleTree): Link {
  const { positions } = piece
  let best: Link = { length: Infinity, from: [0, 0, 0], to: [0, 0, 0] }
  for (let at = 0; at < positions.length; at += Math.ceil(positions.length / 3 / STRUT_STARTS) * 3) {
    const from = [...positions.subarray(at, at + 3)] as Vector
    const length = other.distanceTo(from)
    if (length < best.length) best = { length, from, to: other.nearestPoint(from) }
  }
  return best
}

function gapBetweenBoxes({ boxes }: Pieces, a: number, b: number): number {
  const gap = (axis: number) =>
    Math.max(
      boxes[a * 6 + axis]! - boxes[b * 6 + 3 + axis]!,
      boxes[b * 6 + axis]! - boxes[a * 6 + 3 + axis]!,
      0,
    )
  return Math.hypot(gap(0), gap(1), gap(2))
}

/** Struts that join each piece without a first layer to the nearest that has one, or that is joined to one. */
export function strutsFor(solid: Part, floor: number, wall: number): Part[] {
  if (countComponents(solid) < 2) return []
  const pieces = findPieces(solid)
  const parts = splitIntoParts(solid, pieces.pieceOf)
  const trees = parts.map((part) => once(() => new TriangleTree(part)))
  const feet = parts.map((part) => areaOf(findFeet(part, floor + FIRST_LAYER)))
  const enough = Math.min(
    leastFoot(boundsOf({ parts: [solid] }).size[2]),
    feet.reduce((most, area) => Math.max(most, area)),
  )
  const held = [...parts.keys()].filter((piece) => feet[piece]! >= enough)
  const links = new Map<number, Link | undefined>([...parts.keys()].map((piece) => [piece, undefined]))
  for (const piece of held) links.delete(piece)

  const struts: Part[] = []
  while (links.size > 0) {
    for (const holder of held.splice(0)) {
      for (const [piece, known] of links) {
        if (known && gapBetweenBoxes(pieces, piece, holder) >= known.length) continue
        const link = shortestLink(parts[piece]!, trees[holder]!())
        if (!known || link.length < known.length) links.set(piece, link)
      }
    }
    const [piece, link] = [...links].reduce((a, b) => (b[1]!.length < a[1]!.length ? b : a))
    links.delete(piece)
    held.push(piece)

    // The nearest point may lie within a triangle of the piece.
    const tree = trees[piece]!()
    const { to } = link!
    tree.distanceTo(to)
    const from = tree.nearestPoint(to)
    const radius = Math.max(wall * 0.75, Math.cbrt(Math.abs(pieces.volumes[piece]!)) * STRUT_RADIUS)
    const gap = combine([1, to], [-1, from])
    const along = Math.hypot(...gap) > 1e-6 ? unit(gap) : ([0, 0, 1] as Vector)
    const sunk = Math.max(wall, radius) * 0.7
    struts.push(rod(combine([1, from], [-sunk, along]), combine([1, to], [sunk, along]), [radius, radius]))
  }
  return struts
}

/** A cone around each foot, for a solid that comes to the bed in points. They reach below the floor. */
export function padsFor(feet: Foot[], floor: number, height: number, wall: number): Part[] {
  const least = leastFoot(height)
  if (areaOf(feet) >= least && feet.some(({ area }) => area >= least / 2)) return []
  const radius = Math.max(1.25, wall, height * 0.02)
  return feet.map(({ outline }) => {
    const [x, y] = [0, 1].map(
      (axis) => outline.reduce((sum, point) => sum + point[axis]!, 0) / outline.length,
    )
    return rod([x!, y!, floor - FIRST_LAYER], [x!, y!, floor + radius * 2.5], [radius, wall * 0.6])
  })
}

export const baseThickness = (height: number, wall: number) =>
  Math.max(wall, Math.min(1.5, height * 0.1), height * 0.02)

/** A disc under the centre of mass that reaches past all feet. Its top lies in the first layer. */
export function baseFor(feet: Foot[], [x, y, z]: Vector, floor: number, thickness: number): Part {
  const reach = feet
    .flatMap(({ outline }) => outline)
    .reduce((most, point) => Math.max(most, Math.hypot(point[0] - x, point[1] - y)), 0)
  const radius = Math.max(reach + thickness, (z - floor + thickness) * Math.tan((BASE_TIP * Math.PI) / 180))
  const top = floor + FIRST_LAYER
  return rod([x, y, top - thickness], [x, y, top], [radius, radius], 96)
}

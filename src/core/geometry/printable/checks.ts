import { count } from '../../base/text/format.js'
import type { Part } from '../mesh.js'
import { boundsOf, diagonalOf } from '../shape/bounds.js'
import { cellKeyAt } from '../shape/cells.js'
import { findSpecks } from '../shape/pieces.js'
import { coverTriangle, forEachSample } from '../shape/samples.js'
import { type Matrix, placeCopies } from '../shape/transform.js'
import { TriangleTree } from '../shape/triangle-tree.js'
import type { Problem, Survey } from '../soundness.js'
import { DEEPEST_CUT } from './footing.js'
import { DEFAULT_WALL } from './options.js'
import { Probe } from './probe.js'
import { centreOf, findFeet, FIRST_LAYER, standsOn } from './stance.js'
import { findThinSpots } from './walls.js'

const SAMPLES = 3000
/** Fewer thin points than this share are the tips and edges of what is thick enough. */
const LEAST_THIN = 0.003
/** Pieces that come within about this share of the diagonal count as touching. */
const TOUCH = 0.004

function thinWalls(tree: TriangleTree, area: number): Problem[] {
  const spots = findThinSpots(tree, area, DEFAULT_WALL, SAMPLES)
  if (spots.length < SAMPLES * LEAST_THIN) return []
  const usual = spots.map(({ thickness }) => thickness).sort((a, b) => a - b)[spots.length >> 1]!
  const share = Number(((spots.length / SAMPLES) * 100).toPrecision(2))
  const message = `${share}% of the surface is on walls or struts under ${DEFAULT_WALL} mm thick, typically ${usual.toFixed(2)} mm.`
  return [{ code: 'THIN_WALLS', message }]
}

/** For each piece, those that it touches or passes through. */
function findTouching(surface: Part, { pieceOf, count: pieces }: Survey['pieces']): Set<number>[] {
  const cell = diagonalOf(surface) * TOUCH
  const touching = Array.from({ length: pieces }, () => new Set<number>())
  const pieceIn = new Map<number, number>()
  pieceOf.forEach((piece, triangle) => {
    coverTriangle(surface, triangle * 3, cell, (point) => {
      const key = cellKeyAt(point, cell)
      const other = pieceIn.get(key)
      if (other === undefined) pieceIn.set(key, piece)
      else {
        touching[piece]!.add(other)
        touching[other]!.add(piece)
      }
    })
  })
  return touching
}

function partsInAir(tree: TriangleTree, { pieces }: Survey, area: number): Problem[] {
  if (pieces.count < 2) return []
  const { surface } = tree
  const { min, size } = boundsOf({ parts: [surface] })
  const lowestOf = new Float32Array(pieces.count).fill(Infinity)
  surface.indices.forEach((vertex, corner) => {
    const piece = pieces.pieceOf[Math.floor(corner / 3)]!
    lowestOf[piece] = Math.min(lowestOf[piece]!, surface.positions[vertex * 3 + 2]!)
  })
  const held = new Set(
    [...lowestOf.keys()].filter((piece) => lowestOf[piece]! <= min[2] + size[2] * DEEPEST_CUT),
  )
  if (held.size === pieces.count) return []

  // Specks and what is sealed inside have codes of their own.
  const specks = findSpecks(surface, pieces)
  const loose = new Set<number>()
  const probe = new Probe(tree)
  forEachSample(surface, SAMPLES, area, (point, corner) => {
    const piece = pieces.pieceOf[corner / 3]!
    if (held.has(piece) || specks.has(piece) || loose.has(piece)) return
    if (probe.goTo(point, corner).countViews(1, 1) + probe.countViews(-1, 1) > 0) loose.add(piece)
  })
  if (loose.size === 0) return []
  const touching = findTouching(surface, pieces)
  for (const piece of held) for (const other of touching[piece]!) held.add(other)
  const parts = [...loose].filter((piece) => !held.has(piece)).length
  const message = `${count(parts, 'part touches', 'parts touch')} neither the ground nor what stands on it.`
  return parts > 0 ? [{ code: 'PARTS_IN_AIR', message }] : []
}

function toppling(surface: Part, isClosed: boolean): Problem[] {
  const floor = boundsOf({ parts: [surface] }).min[2]
  if (standsOn(findFeet(surface, floor + FIRST_LAYER), centreOf(surface, isClosed), floor)) return []
  return [
    { code: 'WILL_TOPPLE', message: 'Its weight is not over what it stands on, so it would fall over.' },
  ]
}

/** What would spoil a print of a surface. `toBed` brings it to millimetres, with Z up. */
export function findPrintProblems(survey: Survey, toBed: Matrix): Problem[] {
  if (!(survey.area > 0)) return []
  const surface = placeCopies(survey.surface, [toBed])
  const area = survey.area * Math.hypot(...toBed.slice(0, 3)) ** 2
  const tree = new TriangleTree(surface)
  return [
    ...thinWalls(tree, area),
    ...partsInAir(tree, survey, area),
    ...toppling(surface, Boolean(survey.volume)),
  ]
}

import type { Part } from '../mesh.js'
import { diagonalOf } from './bounds.js'
import { boxDiagonal, type GroupSizes, measureGroups, total } from './shells.js'
import { componentRoots } from './topology.js'
import { filterTriangles } from './triangles.js'

/** A speck is this small against the whole mesh's diagonal, and against the area of the largest piece. */
const SPECK = { size: 0.05, area: 0.002 }
/** Small pieces that make up more of the surface than this are the model itself, as leaves or beads are. */
const MOST_AREA_IN_SPECKS = 0.03

/** A *piece* is a set of triangles that are joined by their vertices. `mesh inspect` calls it a component. */
export interface Pieces extends GroupSizes {
  count: number
  /** For each triangle. */
  pieceOf: Uint32Array
}

export function findPieces(surface: Part): Pieces {
  const roots = componentRoots(surface)
  const numberOf = new Uint32Array(roots.length)
  const pieceOf = new Uint32Array(surface.indices.length / 3)
  let count = 0
  for (let triangle = 0; triangle < pieceOf.length; triangle++) {
    pieceOf[triangle] = (numberOf[roots[surface.indices[triangle * 3]!]!] ||= ++count) - 1
  }
  return { count, pieceOf, ...measureGroups(surface, pieceOf, count) }
}

/** The pieces that are so small that they are debris, as generators leave it around a shape. */
export function findSpecks(surface: Part, pieces: Pieces): Set<number> {
  const { areas } = pieces
  const largest = areas.reduce((most, area) => Math.max(most, area), 0)
  const longest = diagonalOf(surface) * SPECK.size
  const specks = [...areas.keys()].filter(
    (piece) => areas[piece]! <= largest * SPECK.area && boxDiagonal(pieces, piece) < longest,
  )
  const area = specks.reduce((sum, piece) => sum + areas[piece]!, 0)
  return new Set(area <= total(areas) * MOST_AREA_IN_SPECKS ? specks : [])
}

export function withoutSpecks(surface: Part): Part {
  const pieces = findPieces(surface)
  const specks = findSpecks(surface, pieces)
  return filterTriangles(surface, (triangle) => !specks.has(pieces.pieceOf[triangle]!))
}

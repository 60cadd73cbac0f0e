import type { Part } from '../mesh.js'
import { diagonalOf } from '../shape/bounds.js'
import { surfaceArea } from '../shape/measure.js'
import { findPieces, findSpecks } from '../shape/pieces.js'
import { findShells, measureGroups, total } from '../shape/shells.js'
import { filterTriangles, flipTriangles } from '../shape/triangles.js'
import { findPinches, unpinch } from '../shape/unpinch.js'
import { fillHoles } from './holes.js'
import type { PrintableStep } from './options.js'
import { closeCracks, dropDoubles } from './weld.js'

/** A piece whose lids would have more than this share of its own area is a sheet, and not a solid with holes. */
const LARGEST_LIDS = 0.6
/** A closed piece that is thinner on average than this share of the diagonal is a sheet too. */
const LEAST_THICKNESS = 1e-6

/** A surface with more than this share of its triangles' sides open is shreds, which lids do not help. */
const MOST_OPEN = 0.7

export interface Mended {
  /** The pieces that are now closed and face outwards. They may overlap, and may have equal positions apart. */
  solids: Part
  /** For each of their triangles, 1 if it faced the other way. */
  isTurned: Uint8Array
  /** The pieces that are not. All but sheets have lids on their holes. */
  rest: Part
  /** The area of the lids that were put on holes, against that of the surface. */
  lidShare: number
  steps: PrintableStep[]
}

type Fate = 'solid' | 'speck' | 'sheet' | 'tangle'

/** What each piece has turned out to be, now that `open` has become `filled`. */
function judgePieces(open: Part, filled: Part) {
  const pieces = findPieces(filled)
  const { count, pieceOf, areas, volumes } = pieces
  const ownAreas = measureGroups(open, pieceOf.subarray(0, open.indices.length / 3), count).areas
  const shells = findShells(filled)
  const isFaulty = new Uint8Array(count)
  pieceOf.forEach((piece, triangle) => {
    if (shells.isOpen[shells.shellOf[triangle]!] || shells.windings[triangle]! < 0) isFaulty[piece] = 1
  })

  const facing = Math.sign(total(volumes))
  const thinnest = diagonalOf(open) * LEAST_THICKNESS
  const specks = findSpecks(filled, pieces)
  const fates = Array.from(areas, (area, piece): Fate => {
    const lids = area - ownAreas[piece]!
    // An open tube that faces inwards is the wall of a bore. With lids it would plug it.
    const isBore = lids > area * 1e-6 && volumes[piece]! * facing < 0
    const isSheet =
      isBore || lids > ownAreas[piece]! * LARGEST_LIDS || Math.abs(volumes[piece]!) <= area * thinnest
    if (!isSheet && !isFaulty[piece]) return 'solid'
    return specks.has(piece) ? 'speck' : isSheet ? 'sheet' : 'tangle'
  })
  return { pieceOf, volumes, fates }
}

/** Welds, orients and fills each piece of a surface whose equal positions are merged. */
export function mend(merged: Part): Mended {
  const steps: PrintableStep[] = []
  let surface = dropDoubles(closeCracks(merged))
  if (surface !== merged) steps.push('welded')
  const pinches = findPinches(surface)
  if (pinches.size > 0) {
    surface = unpinch(surface, pinches, 0).shape
    steps.push('untangled')
  }
  const { windings, edges } = findShells(surface)
  if (edges.open > surface.indices.length * MOST_OPEN) {
    const solids = filterTriangles(surface, () => false)
    return { solids, isTurned: new Uint8Array(), rest: surface, lidShare: 0, steps }
  }
  const open = flipTriangles(surface, (triangle) => windings[triangle]! < 0)
  const filled = fillHoles(open)

  const { pieceOf, volumes, fates } = judgePieces(open, filled)
  const fateOf = (triangle: number) => fates[pieceOf[triangle]!]
  const isLid = (triangle: number) => triangle >= windings.length
  const isInward = (triangle: number) => volumes[pieceOf[triangle]!]! < 0
  const isSolid = (triangle: number) => fateOf(triangle) === 'solid'
  const isRest = (triangle: number) =>
    fateOf(triangle) === 'tangle' || (fateOf(triangle) === 'sheet' && !isLid(triangle))

  const lids = filterTriangles(filled, (at) => isLid(at) && (isSolid(at) || isRest(at)))
  if (lids.indices.length > 0) steps.push('filled')
  if (fates.includes('speck')) steps.push('removed_specks')
  return {
    solids: filterTriangles(flipTriangles(filled, isInward), isSolid),
    isTurned: new Uint8Array(pieceOf.length)
      .map((_, at) => Number(windings[at] === (isInward(at) ? 1 : -1)))
      .filter((_, at) => isSolid(at)),
    rest: filterTriangles(filled, isRest),
    lidShare: surfaceArea(lids) / surfaceArea(open),
    steps,
  }
}

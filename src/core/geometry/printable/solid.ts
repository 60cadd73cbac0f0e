import type { Context } from '../../base/context.js'
import { once } from '../memoize.js'
import type { Mesh, Part } from '../mesh.js'
import { diagonalOf } from '../shape/bounds.js'
import { joinParts } from '../shape/join.js'
import { surfaceArea } from '../shape/measure.js'
import { groupEqualPositions, mergePositions } from '../shape/merge-positions.js'
import { withoutSpecks } from '../shape/pieces.js'
import { isSolid } from '../shape/shells.js'
import { nextCorner } from '../shape/topology.js'
import { TriangleTree } from '../shape/triangle-tree.js'
import { dropUnusedVertices } from '../shape/vertices.js'
import { surveySurface } from '../soundness.js'
import { mend } from './mend.js'
import { MOST_MOVEMENT, type Movement, movementMeterFor } from './movement.js'
import type { PrintableStep } from './options.js'
import { isPainted } from './paint.js'
import { rebuild } from './rebuild.js'
import { unite } from './unite.js'
import { findFalseWalls } from './walls.js'

/** How far vertices in one place are moved apart, as a share of the diagonal. */
const SEPARATION = 2e-5
/** Lids with less than this share of the area hide nothing that a rebuild without them would keep. */
const SMALL_LIDS = 0.005

/** A mesh, and what is worked out once about it to compare solids with. */
export interface Reference {
  mesh: Mesh
  tree: () => TriangleTree
  measure: (solid: TriangleTree) => Movement
}

export function referenceFor(mesh: Mesh): Reference {
  const tree = once(() => new TriangleTree(joinParts(mesh)))
  const meter = once(() => movementMeterFor(tree()))
  return { mesh, tree, measure: (solid) => meter()(solid) }
}

interface Candidate {
  shape: Part
  steps: PrintableStep[]
  /** It has the mesh's own triangles, which may be closed and yet hold next to nothing. */
  isMended?: boolean
}

export interface Solid extends Candidate {
  tree: TriangleTree
  /** Within what share of the diagonal 95% of the visible surface has stayed. */
  moved: number
}

/** STL has no vertices, only positions. So where a solid touches itself, the two sides must be a hair apart. */
export function separateTouching(touching: Part): Part {
  const shape = dropUnusedVertices(touching)
  const { positions, indices } = shape
  const { groupOf, firstOf } = groupEqualPositions(positions)
  if (firstOf.length === groupOf.length || isSolid(mergePositions(shape))) return shape
  const inward = new Float64Array(positions.length)
  indices.forEach((vertex, corner) => {
    if (firstOf[groupOf[vertex]!] === vertex) return
    for (let axis = 0; axis < 3; axis++) {
      inward[vertex * 3 + axis]! +=
        positions[indices[nextCorner(corner)]! * 3 + axis]! - positions[vertex * 3 + axis]!
    }
  })
  const distance = diagonalOf(shape) * SEPARATION
  const lengthAt = (at: number) => Math.hypot(inward[at]!, inward[at + 1]!, inward[at + 2]!) || 1
  return {
    indices,
    positions: positions.map((value, at) => value + (inward[at]! / lengthAt(at - (at % 3))) * distance),
  }
}

/** The gentlest first: mend what can be and rebuild the other pieces, then rebuild all with lids, and then without. */
async function* candidatesFor(context: Context, mesh: Mesh, merged: Part): AsyncIterable<Candidate> {
  const options = { diagonal: diagonalOf(merged), isPainted: isPainted(mesh), signal: context.signal }
  const rebuilt = (surface: Part) => {
    context.progress({ message: 'Rebuilding the surface from its volume' })
    return rebuild(surface, options)
  }
  const { solids, isTurned, rest, lidShare, steps } = mend(merged)
  const isWhole = rest.indices.length === 0
  const united =
    solids.indices.length > 0 &&
    (await unite(isWhole ? solids : joinParts({ parts: [solids, await rebuilt(rest)] })))
  if (united) {
    const { solid, wasInside, hasMerged, hasFilledVoids } = united
    // The wall of a void is turned outwards like any other, and is then lost in the union.
    const has = (turned: number, inside: boolean) =>
      isTurned.some((is, triangle) => is === turned && wasInside(triangle) === inside)
    const done = {
      oriented: has(1, false),
      rebuilt: !isWhole,
      united: hasMerged,
      removed_voids: hasFilledVoids || has(1, true),
      removed_inner_shells: has(0, true),
    }
    yield {
      shape: solid,
      isMended: true,
      steps: [...steps, ...(Object.keys(done) as (keyof typeof done)[]).filter((step) => done[step])],
    }
  }
  if (lidShare > 0) {
    // The original is there too, since mending may have dropped a fin.
    yield { shape: await rebuilt(joinParts({ parts: [merged, solids, rest] })), steps: ['filled', 'rebuilt'] }
    if (lidShare < SMALL_LIDS) return
  }
  yield { shape: await rebuilt(merged), steps: ['rebuilt'] }
}

/** Closed, outward solids for a mesh, the gentlest first. The caller takes the first that is still one when finished. */
export async function* solidsFor(context: Context, source: Reference, wall: number): AsyncIterable<Solid> {
  const welded = mergePositions(joinParts(source.mesh))
  const { surface, area, pieces, volume, problems } = surveySurface(welded)
  if (!(area > 0)) return
  const isSound = surface === welded && problems.length === 0 && pieces.count === 1 && volume! > 0
  if (isSound && !findFalseWalls(source.tree(), area, wall))
    yield { shape: dropUnusedVertices(surface), steps: [], tree: source.tree(), moved: 0 }

  const found: PrintableStep[] = []
  let nearest: Solid | undefined
  for await (const candidate of candidatesFor(context, source.mesh, surface)) {
    context.signal.throwIfAborted()
    const { steps } = candidate
    const touching = withoutSpecks(candidate.shape)
    if (touching !== candidate.shape) steps.push('removed_specks')
    if (surface !== welded && !steps.includes('rebuilt')) steps.push('welded')
    const shape = separateTouching(touching)
    if (!isSolid(mergePositions(shape))) continue
    const tree = new TriangleTree(shape)
    const falseWalls = candidate.isMended && findFalseWalls(tree, surfaceArea(shape), wall)
    if (falseWalls === 'double') found.push('filled_double_wall')
    if (falseWalls) continue
    const within = steps.length === 0 ? () => 0 : source.measure(tree)
    const solid = { shape, steps: [...steps, ...found], tree, moved: within(0.95) }
    // Mending can drop a fin or a spoke, which a rebuild keeps. So a first choice is held to more than is promised.
    if (within(0.99) <= MOST_MOVEMENT) yield solid
    else if (!nearest || nearest.moved > Math.max(solid.moved, MOST_MOVEMENT)) nearest = solid
  }
  if (nearest) yield nearest
}

import type { Context } from '../../base/context.js'
import type { PrintableStep } from './options.js'
import { once } from '../memoize.js'
import type { Mesh, Part } from '../mesh.js'
import { diagonalOf } from '../shape/bounds.js'
import { joinParts } from '../shape/join.js'
import { surfaceArea } from '../shape/measure.js'
import { groupEqualPositions, mergePositions } from '../shape/merge-positions.js'
import { findPieces, findSpecks } from '../shape/pieces.js'
import { measureDistances, sampleVisiblePoints } from '../shape/samples.js'
import { isSolid } from '../shape/shells.js'
import { nextCorner } from '../shape/topology.js'
import { TriangleTree } from '../shape/triangle-tree.js'
import { filterTriangles, withoutCollapsed } from '../shape/triangles.js'
import { dropUnusedVertices } from '../shape/vertices.js'
import { findProblems } from '../soundness.js'
import { mend } from './mend.js'
import { isPainted, paint } from './paint.js'
import { rebuild } from './rebuild.js'
import { unite } from './unite.js'

/** How far the visible surface may move, as a share of the diagonal. */
export const MOST_MOVEMENT = 0.005
const SAMPLES = 5000
/** How far vertices in one place are moved apart, as a share of the diagonal. */
const SEPARATION = 2e-5

interface Candidate {
  shape: Part
  steps: PrintableStep[]
}

export interface Solid {
  mesh: Mesh
  steps: PrintableStep[]
  /** Within what share of the diagonal 95% of the visible surface stays, in `mesh` or a simpler form of it. */
  measureMovement: (finished: Mesh) => number
}

/** STL has no vertices, only positions. So where a solid touches itself, the two sides must be a hair apart. */
function separateTouching(touching: Part): Part {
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

function withoutSpecks({ shape, steps }: Candidate): Candidate {
  const pieces = findPieces(shape)
  const specks = findSpecks(shape, pieces)
  if (specks.size === 0) return { shape, steps }
  const kept = filterTriangles(shape, (triangle) => !specks.has(pieces.pieceOf[triangle]!))
  return { shape: kept, steps: [...steps, 'removed_specks'] }
}

/** The gentlest first: mend what can be and rebuild the other pieces, then rebuild all with lids, and then without. */
async function* candidatesFor(context: Context, mesh: Mesh, merged: Part): AsyncIterable<Candidate> {
  const options = { diagonal: diagonalOf(merged), isPainted: isPainted(mesh), signal: context.signal }
  const rebuilt = (surface: Part) => {
    context.progress({ message: 'Rebuilding the surface from its volume' })
    return rebuild(surface, options)
  }
  const { solids, rest, steps } = mend(merged)
  if (solids.indices.length > 0) {
    const isWhole = rest.indices.length === 0
    const united = await unite(isWhole ? solids : joinParts({ parts: [solids, await rebuilt(rest)] }))
    if (united)
      yield {
        shape: united.solid,
        steps: [...steps, ...united.steps, ...(isWhole ? [] : ['rebuilt' as const])],
      }
  }
  if (steps.includes('filled')) {
    // The original is there too, since mending may have dropped a fin.
    yield { shape: await rebuilt(joinParts({ parts: [merged, solids, rest] })), steps: ['filled', 'rebuilt'] }
  }
  yield { shape: await rebuilt(merged), steps: ['rebuilt'] }
}

/** Closed, outward solids for a mesh, the gentlest first. The caller takes the first that is still one when finished. */
export async function* solidsFor(context: Context, mesh: Mesh): AsyncIterable<Solid> {
  const whole = joinParts(mesh)
  if (!(surfaceArea(whole) > 0)) return
  const welded = mergePositions(whole)
  const merged = withoutCollapsed(welded)
  const hasVoids = once(() => findProblems(merged).some(({ code }) => code === 'INNER_VOIDS'))
  const tree = once(() => new TriangleTree(whole))
  const visiblePoints = once(() => sampleVisiblePoints(tree(), SAMPLES))
  const distancesTo = (shape: Part) => {
    const within = measureDistances(visiblePoints(), new TriangleTree(shape))
    return (share: number) => within(share) / diagonalOf(whole)
  }
  const solidOf = (solid: Mesh, steps: PrintableStep[], moved: number): Solid => ({
    mesh: solid,
    steps,
    measureMovement: (finished) => (finished === solid ? moved : distancesTo(joinParts(finished))(0.95)),
  })

  let nearest: (Candidate & { moved: number }) | undefined
  for await (const candidate of candidatesFor(context, mesh, merged)) {
    context.signal.throwIfAborted()
    const { shape: touching, steps } = withoutSpecks(candidate)
    if (merged !== welded && !steps.includes('rebuilt')) steps.push('welded')
    // A void's wall is turned outwards like any other, and is then lost in the union.
    if (steps.includes('united') && hasVoids()) steps.push('removed_voids')
    if (steps.length === 0) {
      yield solidOf(mesh, steps, 0)
      continue
    }
    const shape = separateTouching(touching)
    if (!isSolid(mergePositions(shape))) continue
    const within = distancesTo(shape)
    // Mending can drop a fin or a spoke, which a rebuild keeps. So a first choice is held to more than is promised.
    if (within(0.99) <= MOST_MOVEMENT) yield solidOf(paint(shape, mesh, tree()), steps, within(0.95))
    else if (!nearest || nearest.moved > MOST_MOVEMENT) nearest = { shape, steps, moved: within(0.95) }
  }
  if (nearest) yield solidOf(paint(nearest.shape, mesh, tree()), nearest.steps, nearest.moved)
}

import { MeshoptSimplifier } from 'meshoptimizer/simplifier'

import type { Part } from '../mesh.js'
import { isSolid } from '../shape/shells.js'
import { TriangleTree } from '../shape/triangle-tree.js'
import { findPinches, unpinch } from '../shape/unpinch.js'
import { dropUnusedVertices } from '../shape/vertices.js'
import { MOST_TRIANGLES_AT_ONCE } from '../simplify/collapse.js'
import { contour } from './contour.js'
import { volumeOf } from './volume.js'

/** The grid's cell, as a share of the diagonal. */
const CELL = 0.003
/** The grid's surface lies nearly a cell outside the old one, and is drawn back by this many cells. */
const DRAWN_BACK = 0.6
/** How far dropping needless triangles may move the surface, in cells. */
const SMOOTHING = 0.08
/** A triangle can show only one patch of a texture, so a painted surface keeps this share of them even where flat. */
const SHARE_KEPT_FOR_PAINT = 0.2

interface RebuildOptions {
  /** That of the whole mesh, of which the surface may be a part. */
  diagonal: number
  isPainted: boolean
  signal: AbortSignal
}

/** Drops the triangles of a solid that it does not need to stay within `error`, but keeps `share` of them. */
export async function coarsen(fine: Part, error: number, share = 0): Promise<Part> {
  const triangles = fine.indices.length / 3
  if (triangles > MOST_TRIANGLES_AT_ONCE) return fine
  await MeshoptSimplifier.ready
  const [indices] = MeshoptSimplifier.simplify(
    fine.indices,
    fine.positions,
    3,
    Math.floor(triangles * share) * 3,
    error,
    share > 0 ? ['ErrorAbsolute', 'Regularize'] : ['ErrorAbsolute'],
  )
  const coarse = dropUnusedVertices({ positions: fine.positions, indices })
  const { shape } = unpinch(coarse, findPinches(coarse))
  return isSolid(shape) ? shape : fine
}

/** Moves each vertex towards the nearest point of `surface`, by `distance` but never most of the way. */
function drawTowards({ positions, indices }: Part, surface: Part, distance: number): Part {
  const tree = new TriangleTree(surface)
  const drawn = positions.slice()
  for (let at = 0; at < drawn.length; at += 3) {
    const point = positions.subarray(at, at + 3)
    const share = Math.min(distance / tree.distanceTo(point), 0.75)
    const nearest = tree.nearestPoint(point)
    for (let axis = 0; axis < 3; axis++) drawn[at + axis]! += (nearest[axis]! - point[axis]!) * share
  }
  return { positions: drawn, indices }
}

/** A new, closed surface around all that `surface` encloses or touches, whatever state it is in. */
export async function rebuild(surface: Part, { diagonal, isPainted, signal }: RebuildOptions): Promise<Part> {
  const cell = diagonal * CELL
  const used = dropUnusedVertices(surface)
  const fine = drawTowards(contour(await volumeOf(used, cell, signal)), used, cell * DRAWN_BACK)
  return coarsen(fine, cell * SMOOTHING, isPainted ? SHARE_KEPT_FOR_PAINT : 0)
}

import { MeshoptSimplifier } from 'meshoptimizer/simplifier'

import type { Part } from '../mesh.js'
import { isSolid } from '../shape/shells.js'
import { findPinches, unpinch } from '../shape/unpinch.js'
import { dropUnusedVertices } from '../shape/vertices.js'
import { MOST_TRIANGLES_AT_ONCE } from '../simplify/collapse.js'
import { contour } from './contour.js'
import { volumeOf } from './volume.js'

/** The grid's cell, as a share of the diagonal. The surface moves out by nine tenths of it. */
const CELL = 0.003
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

/** A new, closed surface around all that `surface` encloses or touches, whatever state it is in. */
export async function rebuild(surface: Part, { diagonal, isPainted, signal }: RebuildOptions): Promise<Part> {
  const cell = diagonal * CELL
  const fine = contour(await volumeOf(dropUnusedVertices(surface), cell, signal))
  const triangles = fine.indices.length / 3
  if (triangles > MOST_TRIANGLES_AT_ONCE) return fine

  await MeshoptSimplifier.ready
  const [indices] = MeshoptSimplifier.simplify(
    fine.indices,
    fine.positions,
    3,
    isPainted ? Math.floor(triangles * SHARE_KEPT_FOR_PAINT) * 3 : 0,
    cell * SMOOTHING,
    isPainted ? ['ErrorAbsolute', 'Regularize'] : ['ErrorAbsolute'],
  )
  const coarse = dropUnusedVertices({ positions: fine.positions, indices })
  const { shape } = unpinch(coarse, findPinches(coarse))
  return isSolid(shape) ? shape : fine
}

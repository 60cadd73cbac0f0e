import { MeshoptSimplifier } from 'meshoptimizer/simplifier'

import type { Part } from '../mesh.js'
import { mergePositions } from '../shape/merge-positions.js'
import { dropUnusedVertices } from '../shape/vertices.js'

/** Above this many, clustering comes first: it is ten times as fast as collapsing, and at this grain as good. */
const CLUSTERED = 40_000
/** As a share of the mesh's size. Beyond it, thin parts would go. */
const MOST_ERROR = 0.01

/** About so many triangles that have the outline of `shape` from every side. */
export async function standInFor(shape: Part, triangles: number): Promise<Part> {
  await MeshoptSimplifier.ready
  let rough = shape
  if (shape.indices.length > CLUSTERED * 6) {
    const [indices] = MeshoptSimplifier.simplifySloppy(
      shape.indices,
      shape.positions,
      3,
      null,
      CLUSTERED * 3,
      1,
    )
    rough = dropUnusedVertices({ positions: shape.positions, indices })
  }
  const { positions, indices } = mergePositions(rough)
  const wanted = Math.min(triangles * 3, indices.length)
  const [kept] = MeshoptSimplifier.simplify(indices, positions, 3, wanted, MOST_ERROR)
  return dropUnusedVertices({ positions, indices: kept.length > 0 ? kept : indices })
}

import { MeshoptSimplifier } from 'meshoptimizer/simplifier'

import type { Mesh, Part, Vector } from '../mesh.js'
import { convexHull } from '../printable/manifold.js'
import { diagonalOf } from '../shape/bounds.js'
import { joinParts } from '../shape/join.js'
import { dropUnusedVertices } from '../shape/vertices.js'

/** PhysX, which Unity and Unreal build on, takes at most 255 faces. */
const MOST_TRIANGLES = 250
/** As a share of the diagonal. */
const MARGIN = 0.0005

const hullOf = (positions: Float32Array) =>
  convexHull(
    Array.from(
      { length: positions.length / 3 },
      (_, at) => [...positions.subarray(at * 3, at * 3 + 3)] as Vector,
    ),
  )

/** Each point as the corners of a small tetrahedron. */
function thicken(positions: Float32Array, reach: number): Float32Array {
  const corners = [1, 1, 1, 1, -1, -1, -1, 1, -1, -1, -1, 1]
  return new Float32Array(positions.length * 4).map(
    (_, at) => positions[Math.floor(at / 12) * 3 + (at % 3)]! + corners[at % 12]! * reach,
  )
}

/** The mesh's convex hull. Unreal looks for the prefix of its name, and Godot for the suffix. */
export async function colliderFor(mesh: Mesh, name: string): Promise<Part> {
  const whole = dropUnusedVertices(joinParts(mesh))
  const diagonal = diagonalOf(whole) || 1
  // The hull of a card has no volume, or no triangles at all.
  const outer = await hullOf(whole.positions)
  let hull = await hullOf(thicken((outer.indices.length > 0 ? outer : whole).positions, diagonal * MARGIN))
  await MeshoptSimplifier.ready
  // Simplifying picks the corners that matter, and leaves dents that a second hull closes.
  for (
    let target = MOST_TRIANGLES;
    hull.indices.length / 3 > MOST_TRIANGLES;
    target = Math.floor(target * 0.9)
  ) {
    const [indices] = MeshoptSimplifier.simplify(hull.indices, hull.positions, 3, target * 3, 1)
    hull = await hullOf(dropUnusedVertices({ positions: hull.positions, indices }).positions)
  }
  return { name: `UCX_${name}_00-convcolonly`, positions: hull.positions, indices: hull.indices }
}

import type { Manifold } from 'manifold-3d'

import { once } from '../memoize.js'
import type { Part, Vector } from '../mesh.js'
import { diagonalOf } from '../shape/bounds.js'
import { sequence } from '../shape/vertices.js'

/** Edges shorter than this share of the diagonal would not survive being written as 32-bit floats. */
const SHORTEST_EDGE = 2e-6

export const loadManifold = once(async () => {
  const manifold = await (await import('manifold-3d')).default()
  manifold.setup()
  return manifold
})

export interface Combined extends Part {
  /** For each triangle, the one that it was cut from, counted through all that were given. */
  sourceOf: Uint32Array
}

/** The union of closed `solids`, less the `hollows`. It gives undefined if one of them is not closed. */
export async function combineSolids(solids: Part[], hollows: Part[] = []): Promise<Combined | undefined> {
  const { Manifold, Mesh } = await loadManifold()
  // WebAssembly's memory is not collected.
  const made: Manifold[] = []
  const keep = (solid: Manifold) => made[made.push(solid) - 1]!
  let triangles = 0
  const unionOf = (parts: Part[]) => {
    const each = parts.map(({ positions, indices }) => {
      // Numbered triangles of one flat face are not merged, which would bend a texture across them.
      const faceID = sequence(indices.length / 3).map((triangle) => triangles + triangle)
      triangles += faceID.length
      return keep(
        new Manifold(new Mesh({ numProp: 3, vertProperties: positions, triVerts: indices, faceID })),
      )
    })
    return keep(Manifold.union(each))
  }
  try {
    const added = unionOf(solids)
    const whole = hollows.length > 0 ? keep(added.subtract(unionOf(hollows))) : added
    const diagonal = solids.reduce((most, solid) => Math.max(most, diagonalOf(solid)), 0)
    const { vertProperties, triVerts, faceID } = keep(whole.simplify(diagonal * SHORTEST_EDGE)).getMesh()
    return { positions: vertProperties, indices: triVerts, sourceOf: faceID }
  } catch (error) {
    if (error instanceof Error && error.name === 'ManifoldError') return undefined
    throw error
  } finally {
    for (const solid of made) solid.delete()
  }
}

export async function convexHull(points: Vector[]): Promise<Part> {
  const hull = (await loadManifold()).Manifold.hull(points)
  const { vertProperties, triVerts } = hull.getMesh()
  hull.delete()
  return { positions: vertProperties, indices: triVerts }
}

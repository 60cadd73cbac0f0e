import type { Manifold } from 'manifold-3d'

import type { PrintableStep } from './options.js'
import { once } from '../memoize.js'
import type { Part } from '../mesh.js'
import { diagonalOf } from '../shape/bounds.js'
import { joinParts, splitIntoParts } from '../shape/join.js'
import { findShells, type GroupSizes, measureShells, total } from '../shape/shells.js'
import { filterTriangles } from '../shape/triangles.js'
import { sequence } from '../shape/vertices.js'

/** Edges shorter than this share of the diagonal would not survive being written as 32-bit floats. */
const SHORTEST_EDGE = 2e-6

const loadManifold = once(async () => {
  const manifold = await (await import('manifold-3d')).default()
  manifold.setup()
  return manifold
})

/** For each shell, 1 if its box meets that of another. */
function findNeighbours({ boxes, areas }: GroupSizes): Uint8Array {
  const hasNeighbour = new Uint8Array(areas.length)
  const order = [...areas.keys()].sort((a, b) => boxes[a * 6]! - boxes[b * 6]!)
  const meet = (a: number, b: number, axis: number) =>
    boxes[a * 6 + axis]! <= boxes[b * 6 + 3 + axis]! && boxes[b * 6 + axis]! <= boxes[a * 6 + 3 + axis]!
  order.forEach((shell, place) => {
    for (let next = place + 1; next < order.length && meet(shell, order[next]!, 0); next++) {
      if (meet(shell, order[next]!, 1) && meet(shell, order[next]!, 2))
        hasNeighbour[shell] = hasNeighbour[order[next]!] = 1
    }
  })
  return hasNeighbour
}

async function union(shells: Part[], tolerance: number): Promise<Part | undefined> {
  const { Manifold, Mesh } = await loadManifold()
  // WebAssembly's memory is not collected.
  const made: Manifold[] = []
  const keep = (solid: Manifold) => made[made.push(solid) - 1]!
  try {
    for (const { positions, indices } of shells) {
      // Triangles of one flat face would be merged, which would bend a texture across them.
      const faceID = sequence(indices.length / 3)
      keep(new Manifold(new Mesh({ numProp: 3, vertProperties: positions, triVerts: indices, faceID })))
    }
    const { vertProperties, triVerts } = keep(keep(Manifold.union([...made])).simplify(tolerance)).getMesh()
    return { positions: vertProperties, indices: triVerts }
  } catch (error) {
    if (error instanceof Error && error.name === 'ManifoldError') return undefined
    throw error
  } finally {
    for (const solid of made) solid.delete()
  }
}

/**
 * Makes one solid of closed, outward shells that overlap or lie in each other, and fills the voids that this seals.
 * Shells that do neither keep their triangles. It gives undefined if manifold refuses a shell.
 */
export async function unite(solids: Part): Promise<{ solid: Part; steps: PrintableStep[] } | undefined> {
  const shells = findShells(solids)
  const sizes = measureShells(solids, shells)
  const hasNeighbour = findNeighbours(sizes)
  if (!hasNeighbour.includes(1)) return { solid: solids, steps: [] }

  const parts = splitIntoParts(solids, shells.shellOf)
  const near = parts.filter((_, shell) => hasNeighbour[shell])
  const united = await union(near, diagonalOf(solids) * SHORTEST_EDGE)
  if (!united) return undefined
  const after = findShells(united)
  const { volumes, areas } = measureShells(united, after)
  const areaBefore = total(sizes.areas.filter((_, shell) => hasNeighbour[shell]))
  if (after.count === near.length && Math.abs(total(areas) / areaBefore - 1) < 1e-5)
    return { solid: solids, steps: [] }

  const outer = filterTriangles(united, (triangle) => volumes[after.shellOf[triangle]!]! > 0)
  const solid = joinParts({ parts: [outer, ...parts.filter((_, shell) => !hasNeighbour[shell])] })
  if (outer === united) return { solid, steps: ['united'] }
  // A shell that lay in a void now lies in the solid.
  const again = await unite(solid)
  return again && { solid: again.solid, steps: ['united', 'removed_voids'] }
}

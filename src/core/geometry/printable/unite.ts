import type { Part } from '../mesh.js'
import { joinParts, splitIntoParts } from '../shape/join.js'
import { findShells, type GroupSizes, measureShells, total } from '../shape/shells.js'
import { filterTriangles } from '../shape/triangles.js'
import { combineSolids } from './manifold.js'

export interface United {
  solid: Part
  /** Whether a triangle belonged to a shell that lay wholly inside others, and is gone. */
  wasInside: (triangle: number) => boolean
  hasMerged: boolean
  /** Whether the shells closed off a hollow between them, which is now filled. */
  hasFilledVoids: boolean
}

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

/**
 * Makes one solid of closed, outward shells that overlap or lie in each other, and fills the voids that this seals.
 * Shells that do neither keep their triangles. It gives undefined if manifold refuses a shell.
 */
export async function unite(solids: Part): Promise<United | undefined> {
  const shells = findShells(solids)
  const sizes = measureShells(solids, shells)
  const hasNeighbour = findNeighbours(sizes)
  if (!hasNeighbour.includes(1))
    return { solid: solids, wasInside: () => false, hasMerged: false, hasFilledVoids: false }

  const parts = splitIntoParts(solids, shells.shellOf)
  const near = [...parts.keys()].filter((shell) => hasNeighbour[shell])
  const united = await combineSolids(near.map((shell) => parts[shell]!))
  if (!united) return undefined

  const isShown = new Uint8Array(shells.shellOf.length)
  for (const triangle of united.sourceOf) isShown[triangle] = 1
  let end = 0
  const inside = new Set(
    near.filter((shell) => !isShown.subarray(end, (end += parts[shell]!.indices.length / 3)).includes(1)),
  )
  const wasInside = (triangle: number) => inside.has(shells.shellOf[triangle]!)

  const after = findShells(united)
  const { volumes, areas } = measureShells(united, after)
  const areaBefore = total(sizes.areas.filter((_, shell) => hasNeighbour[shell] && !inside.has(shell)))
  if (after.count === near.length - inside.size && Math.abs(total(areas) / areaBefore - 1) < 1e-5) {
    const solid = filterTriangles(solids, (triangle) => !wasInside(triangle))
    return { solid, wasInside, hasMerged: false, hasFilledVoids: false }
  }

  const { positions, indices } = filterTriangles(united, (triangle) => volumes[after.shellOf[triangle]!]! > 0)
  const solid = joinParts({
    parts: [{ positions, indices }, ...parts.filter((_, shell) => !hasNeighbour[shell])],
  })
  if (indices === united.indices) return { solid, wasInside, hasMerged: true, hasFilledVoids: false }
  // A shell that lay in a void now lies in the solid.
  const again = await unite(solid)
  return again && { solid: again.solid, wasInside, hasMerged: true, hasFilledVoids: true }
}

import type { Part } from '../mesh.js'
import { diagonalOf } from '../shape/bounds.js'
import { groupEqualRows } from '../shape/equal-rows.js'
import { componentRoots, findRimVertices } from '../shape/topology.js'
import { filterTriangles, withoutCollapsed } from '../shape/triangles.js'
import { gather, lookUp, sequence } from '../shape/vertices.js'

/** Open edges' ends that share a cell of this size, as a share of the diagonal, are one point. */
const CRACK_CELL = 1e-4
/** Two points a quarter of a cell apart share a cell in at least one of these grids. */
const GRID_SHIFTS = [0.1, 0.35, 0.6, 0.85]

/** Joins open edges whose ends differ only by rounding. */
export function closeCracks(surface: Part): Part {
  const { positions, indices } = surface
  const isOnRim = findRimVertices(surface)
  const rim = sequence(isOnRim.length).filter((vertex) => isOnRim[vertex] === 1)
  const rimPositions = gather(positions, 3, rim)
  const cell = diagonalOf(surface) * CRACK_CELL
  const links: number[] = []
  for (const shift of GRID_SHIFTS) {
    const values = rimPositions.map((value) => Math.floor(value / cell + shift))
    const { groupOf, firstOf } = groupEqualRows([{ values, width: 3 }], rim.length)
    groupOf.forEach((group, row) => {
      if (firstOf[group] !== row) links.push(rim[row]!, rim[row]!, rim[firstOf[group]!]!)
    })
  }
  if (links.length === 0) return surface
  const roots = componentRoots({ positions, indices: Uint32Array.from(links) })
  return withoutCollapsed({ positions, indices: lookUp(roots, indices) })
}

/**
 * Keeps one of several triangles on the same three vertices. Two that lie back to back are the wall between touching
 * solids, and both go, unless most of the mesh is made so in order to show from both sides.
 */
export function dropDoubles(surface: Part): Part {
  const { indices } = surface
  const sorted = new Uint32Array(indices.length)
  const turns = new Int8Array(indices.length / 3)
  for (let first = 0; first < indices.length; first += 3) {
    const [a, b, c] = [indices[first]!, indices[first + 1]!, indices[first + 2]!]
    sorted[first] = Math.min(a, b, c)
    sorted[first + 1] = Math.max(a, b, c)
    sorted[first + 2] = a ^ b ^ c
    turns[first / 3] = Math.sign((b - a) * (c - b) * (a - c))
  }
  const { groupOf, firstOf } = groupEqualRows([{ values: sorted, width: 3 }], turns.length)
  if (firstOf.length === turns.length) return surface
  const balance = new Int32Array(firstOf.length)
  groupOf.forEach((group, triangle) => (balance[group]! += turns[triangle]!))
  const isTwoSided = balance.filter((sum) => sum === 0).length * 2 > firstOf.length
  return filterTriangles(
    surface,
    (triangle) =>
      firstOf[groupOf[triangle]!] === triangle && (isTwoSided || balance[groupOf[triangle]!] !== 0),
  )
}

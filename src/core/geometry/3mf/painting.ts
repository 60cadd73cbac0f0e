import type { Part } from '../mesh.js'
import { floatList, indexList } from '../reading/number-list.js'

/*
 * PrusaSlicer, OrcaSlicer and Bambu Studio paint a triangle with a code in hexadecimal, which is read from its end. A
 * digit's two low bits say how many sides are halved, and the pieces' codes then follow, the last piece first. Its high
 * bits name the side to begin with, or the filament of a whole piece. From filament 3 on, that is in the next digits.
 */

export const PAINT_ATTRIBUTES = ['slic3rpe:mmu_segmentation', 'paint_color'] as const

/** The code for a whole triangle. */
export function paintCodeOf(filament: number): string {
  if (filament < 3) return String(filament * 4)
  const rest = filament - 3
  return `${(rest % 15).toString(16).toUpperCase()}${'F'.repeat(Math.floor(rest / 15))}C`
}

/** No slicer halves a triangle this often. */
const DEEPEST = 32

export interface Unfolded {
  shape: Part
  /** For each triangle, the one that it is or was cut from. */
  parentOf: Uint32Array
  /** For each triangle, its filament, or 0 where it is not painted. */
  filaments: Uint32Array
}

/** Cuts triangles as their codes say, and their neighbours to match, so that a closed surface stays closed. */
export function unfoldPainting({ positions, indices }: Part, codes: Map<number, string>): Unfolded {
  const all = floatList()
  for (const value of positions) all.push(value)
  const middles = new Map<number, number>()
  const keyOf = (a: number, b: number) => Math.min(a, b) * 2 ** 26 + Math.max(a, b)
  function middleOf(a: number, b: number): number {
    if (!middles.has(keyOf(a, b))) {
      const known = all.view()
      for (let axis = 0; axis < 3; axis++) all.push((known[a * 3 + axis]! + known[b * 3 + axis]!) / 2)
      middles.set(keyOf(a, b), all.length / 3 - 1)
    }
    return middles.get(keyOf(a, b))!
  }

  function piecesOf([a, b, c]: Iterable<number>, sides: number): number[][] {
    if (sides === 1)
      return [
        [a!, b!, middleOf(b!, c!)],
        [middleOf(b!, c!), c!, a!],
      ]
    const [ab, ca] = [middleOf(a!, b!), middleOf(c!, a!)]
    if (sides === 2)
      return [
        [a!, ab, ca],
        [ab, b!, ca],
        [b!, c!, ca],
      ]
    const bc = middleOf(b!, c!)
    return [
      [a!, ab, ca],
      [ab, b!, bc],
      [bc, c!, ca],
      [ab, bc, ca],
    ]
  }

  /** Five numbers for each piece: its corners, its parent and its filament. */
  const leaves = indexList()
  for (let parent = 0; parent < indices.length / 3; parent++) {
    const code = codes.get(parent) ?? ''
    let left = code.length
    const next = () => parseInt(code[--left] ?? '0', 16) || 0
    const read = (corners: number[], depth: number): void => {
      const digit = next()
      const [sides, high] = [digit & 3, digit >> 2]
      if (sides > 0 && depth < DEEPEST) {
        const turned = corners.map((_, at) => corners[(at + high) % 3]!)
        for (const piece of piecesOf(turned, sides).reverse()) read(piece, depth + 1)
        return
      }
      let filament = high
      for (let more = high === 3 ? 15 : 0; more === 15;) filament += more = next()
      for (const value of [...corners, parent, filament]) leaves.push(value)
    }
    read([...indices.subarray(parent * 3, parent * 3 + 3)], 0)
  }

  const [corners, parentOf, filaments] = [indexList(), indexList(), indexList()]
  const pieces = leaves.view()
  function add(leaf: number, triangle: number[]): void {
    for (let side = 0; side < 3 && middles.size > 0; side++) {
      const [a, b, c] = [triangle[side]!, triangle[(side + 1) % 3]!, triangle[(side + 2) % 3]!]
      const middle = middles.get(keyOf(a, b))
      if (middle === undefined || middle === c) continue
      add(leaf, [a, middle, c])
      add(leaf, [middle, b, c])
      return
    }
    for (const vertex of triangle) corners.push(vertex)
    parentOf.push(pieces[leaf + 3]!)
    filaments.push(pieces[leaf + 4]!)
  }
  for (let leaf = 0; leaf < pieces.length; leaf += 5) add(leaf, [...pieces.subarray(leaf, leaf + 3)])
  return {
    shape: { positions: all.view(), indices: corners.view() },
    parentOf: parentOf.view(),
    filaments: filaments.view(),
  }
}

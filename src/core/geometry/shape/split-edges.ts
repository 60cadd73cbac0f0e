import type { Part } from '../mesh.js'
import { floatList, indexList } from '../reading/number-list.js'
import { appended, distanceBetween } from './vertices.js'

export interface Split extends Part {
  /** For each triangle, the one that it is or was cut from. */
  parentOf: Uint32Array
}

/**
 * Puts a vertex on some edges, and cuts the triangles beside them, so a closed surface stays closed. `shareOf` gets an
 * edge's lower vertex first, and says how far along it the new one lies, or gives 0 for none. New vertices come last.
 */
export function splitEdges(
  { positions, indices }: Part,
  shareOf: (low: number, high: number) => number,
): Split {
  const vertices = positions.length / 3
  const [added, corners, parentOf] = [floatList(), indexList(), indexList()]
  const made = new Map<number, number>()

  function vertexOn(a: number, b: number): number {
    const low = Math.min(a, b)
    const high = Math.max(a, b)
    const share = shareOf(low, high)
    if (share === 0) return -1
    const known = made.get(low * vertices + high)
    if (known !== undefined) return known
    for (let axis = 0; axis < 3; axis++)
      added.push(positions[low * 3 + axis]! * (1 - share) + positions[high * 3 + axis]! * share)
    made.set(low * vertices + high, vertices + added.length / 3 - 1)
    return vertices + added.length / 3 - 1
  }

  let parent = 0
  function add(a: number, b: number, c: number): void {
    corners.push(a)
    corners.push(b)
    corners.push(c)
    parentOf.push(parent)
  }

  /** `ab` is the new vertex between `a` and `b`, or -1. */
  function cut(a: number, b: number, c: number, ab: number, bc: number, ca: number): void {
    if (ab < 0 && bc < 0 && ca < 0) add(a, b, c)
    else if (ab < 0 || (ca >= 0 && bc < 0)) cut(b, c, a, bc, ca, ab)
    else if (bc < 0) {
      add(a, ab, c)
      add(ab, b, c)
    } else {
      add(ab, b, bc)
      if (ca >= 0) {
        add(a, ab, ca)
        add(ca, bc, c)
        add(ab, bc, ca)
      } else if (distanceBetween(positions, a, b) > distanceBetween(positions, b, c)) {
        add(a, ab, c)
        add(ab, bc, c)
      } else {
        add(a, ab, bc)
        add(a, bc, c)
      }
    }
  }

  for (; parent < indices.length / 3; parent++) {
    const a = indices[parent * 3]!
    const b = indices[parent * 3 + 1]!
    const c = indices[parent * 3 + 2]!
    cut(a, b, c, vertexOn(a, b), vertexOn(b, c), vertexOn(c, a))
  }
  return { positions: appended(positions, added.view()), indices: corners.view(), parentOf: parentOf.view() }
}

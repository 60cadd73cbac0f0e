import type { Part } from '../mesh.js'
import { faceNormal } from './normals.js'
import { forEachEdge } from './topology.js'

export function surfaceArea(part: Part): number {
  const normal = new Float64Array(3)
  let area = 0
  for (let corner = 0; corner < part.indices.length; corner += 3) area += faceNormal(part, corner, normal) / 2
  return area
}

/** For each triangle, 1 if it is wound as most of its shell is, and -1 if it is flipped. */
function windings(surface: Part): Int8Array {
  const { indices } = surface
  const across = new Int32Array(indices.length).fill(-1)
  forEachEdge(surface, (_uses, first, last) => {
    across[first] = last
    across[last] = first
  })

  const signs = new Int8Array(indices.length / 3)
  const queue = new Uint32Array(signs.length)
  for (let seed = 0; seed < signs.length; seed++) {
    if (signs[seed] !== 0) continue
    let [size, vote] = [1, 0]
    queue[0] = seed
    signs[seed] = 1
    for (let at = 0; at < size; at++) {
      const triangle = queue[at]!
      vote += signs[triangle]!
      for (let corner = triangle * 3; corner < triangle * 3 + 3; corner++) {
        const neighbour = Math.floor(across[corner]! / 3)
        if (signs[neighbour] !== 0) continue
        // Neighbours that are wound alike run along their shared edge in opposite directions.
        signs[neighbour] = indices[corner] === indices[across[corner]!] ? -signs[triangle]! : signs[triangle]!
        queue[size++] = neighbour
      }
    }
    for (let at = 0; vote < 0 && at < size; at++) signs[queue[at]!]! *= -1
  }
  return signs
}

/** The volume inside a watertight surface. A shell that faces inwards is a cavity. */
export function enclosedVolume(surface: Part): number {
  const { positions, indices } = surface
  const signs = windings(surface)
  const normal = new Float64Array(3)
  let volume = 0
  for (let corner = 0; corner < indices.length; corner += 3) {
    faceNormal(surface, corner, normal)
    for (let axis = 0; axis < 3; axis++) {
      const height = positions[indices[corner]! * 3 + axis]! - positions[axis]!
      volume += signs[corner / 3]! * normal[axis]! * height
    }
  }
  return Math.abs(volume) / 6
}

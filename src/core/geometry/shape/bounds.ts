import type { Part, Vector } from '../mesh.js'

export interface Bounds {
  min: Vector
  max: Vector
  size: Vector
}

export function boundsOf({ parts }: { parts: { positions: ArrayLike<number> }[] }): Bounds {
  let minX = Infinity
  let minY = Infinity
  let minZ = Infinity
  let maxX = -Infinity
  let maxY = -Infinity
  let maxZ = -Infinity
  for (const { positions } of parts) {
    for (let at = 0; at < positions.length; at += 3) {
      const x = positions[at]!
      const y = positions[at + 1]!
      const z = positions[at + 2]!
      if (x < minX) minX = x
      if (x > maxX) maxX = x
      if (y < minY) minY = y
      if (y > maxY) maxY = y
      if (z < minZ) minZ = z
      if (z > maxZ) maxZ = z
    }
  }
  return { min: [minX, minY, minZ], max: [maxX, maxY, maxZ], size: [maxX - minX, maxY - minY, maxZ - minZ] }
}

export function diagonalOf(part: Pick<Part, 'positions'>): number {
  return Math.hypot(...boundsOf({ parts: [part] }).size)
}

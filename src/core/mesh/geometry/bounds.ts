import type { Part, Vector } from '../mesh.js'

export interface Bounds {
  min: Vector
  max: Vector
  size: Vector
}

/** A NaN among the positions shows in the bounds. */
export function boundsOf({ parts }: { parts: Pick<Part, 'positions'>[] }): Bounds {
  const min: Vector = [Infinity, Infinity, Infinity]
  const max: Vector = [-Infinity, -Infinity, -Infinity]
  for (const { positions } of parts) {
    for (let at = 0; at < positions.length; at += 3) {
      for (let axis = 0; axis < 3; axis++) {
        min[axis] = Math.min(min[axis]!, positions[at + axis]!)
        max[axis] = Math.max(max[axis]!, positions[at + axis]!)
      }
    }
  }
  return { min, max, size: [max[0] - min[0], max[1] - min[1], max[2] - min[2]] }
}

import type { Part } from '../mesh.js'
import { faceNormal } from './normals.js'

export function surfaceArea(part: Part): number {
  const normal = new Float64Array(3)
  let area = 0
  for (let corner = 0; corner < part.indices.length; corner += 3) area += faceNormal(part, corner, normal) / 2
  return area
}

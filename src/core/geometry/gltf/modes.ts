import { fanCorner } from '../reading/polygons.js'
import { sequence } from '../shape/vertices.js'

export const MODES = { points: 0, triangles: 4, strip: 5, fan: 6 } as const

/** How many triangles a primitive's corners make. */
export function trianglesOf(mode: number, corners: number): number {
  if (mode === MODES.triangles) return Math.floor(corners / 3)
  return mode === MODES.strip || mode === MODES.fan ? Math.max(corners - 2, 0) : 0
}

export function toTriangleList(corners: Uint32Array, mode: number): Uint32Array {
  const triangles = trianglesOf(mode, corners.length)
  if (mode === MODES.triangles) return corners.subarray(0, triangles * 3)
  return sequence(triangles * 3).map((step) => {
    const [triangle, place] = [Math.floor(step / 3), step % 3]
    const inStrip = triangle + (triangle % 2 === 1 && place > 0 ? 3 - place : place)
    return corners[mode === MODES.fan ? fanCorner(step) : inStrip]!
  })
}

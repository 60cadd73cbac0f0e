import type { Mesh } from '../mesh.js'
import { diagonalOf } from '../shape/bounds.js'
import { joinParts } from '../shape/join.js'
import { surfaceArea } from '../shape/measure.js'
import { measureDistances, samplePoints } from '../shape/samples.js'
import { TriangleTree } from '../shape/triangle-tree.js'

const SAMPLES = 2000
/** A shape is damaged if a twentieth of its surface moved further than this share of the diagonal. */
const MOST_MOVEMENT = 0.02
/** Or if it lost this share of its area, and not merely by losing fine bumps: its worst hundredth moved this far. */
const LOST_PARTS = { area: 0.12, movement: 0.01 }

export interface Damage {
  /** As a share of the source's area. */
  areaLost: number
  /** How far the twentieth that moved most did so at least, as a share of the diagonal. */
  moved: number
}

/** A function that compares a simpler mesh with `source`, and gives undefined if it holds the shape. */
export function damageMeterFor(source: Mesh): (simplified: Mesh) => Damage | undefined {
  const whole = joinParts(source)
  const [area, diagonal] = [surfaceArea(whole), diagonalOf(whole)]
  const points = samplePoints(whole, SAMPLES, area)
  return (simplified) => {
    const shape = joinParts(simplified)
    const within = measureDistances(points, new TriangleTree(shape))
    const damage = { areaLost: Math.max(1 - surfaceArea(shape) / area, 0), moved: within(0.95) / diagonal }
    const hasLostParts = damage.areaLost > LOST_PARTS.area && within(0.99) / diagonal > LOST_PARTS.movement
    return hasLostParts || damage.moved > MOST_MOVEMENT ? damage : undefined
  }
}

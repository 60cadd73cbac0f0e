import { type Overlay, rimOf } from '../fit/picture.js'
import { blur, createRaster, type Raster, valueAt } from '../pictures/raster.js'
import { NOTHING } from '../preview/rasterize.js'
import { ramp } from './ramp.js'

/** How far to go in the picture, in pixels, from where a point of the mesh falls. It has one value for each cell. */
export interface Bend {
  across: Raster
  down: Raster
  /** From 0 to 1. It is low where the bend draws a few pixels out into streaks. */
  sharpness: Raster
  /** In pixels. */
  cell: number
}

const CELLS = 192
/** In cells. Each round matches the outlines anew, and spreads what is left less far. */
const SPREADS = [2, 1]
/** As a share of the subject. Outlines further apart belong to different things. */
const REACH = 0.06
/** As a share of the subject. So small a gap is left to the colours that are spread over the background. */
const SLACK = 0.008
/** Where the outline is this sparse, the bend has faded to a half. So the middle of a face stays as it is. */
const STIFFNESS = 0.2

interface RimPoint {
  x: number
  y: number
  /** Outward, and of unit length. */
  normal: [number, number]
}

function rimPoints(side: number, isInside: (at: number) => boolean): RimPoint[] {
  const step = Math.ceil(side / 400)
  const every = Math.ceil(side / CELLS / 2)
  return rimOf(side, isInside).flatMap((at, i) => {
    if (i % every !== 0) return []
    let [x, y] = [0, 0]
    for (let down = -2; down <= 2; down++) {
      for (let across = -2; across <= 2; across++) {
        if (!isInside(at + (down * side + across) * step)) continue
        x -= across
        y -= down
      }
    }
    const length = Math.hypot(x, y) || 1
    return { x: at % side, y: Math.floor(at / side), normal: [x / length, y / length] }
  })
}

/** The nearest point whose outline runs the same way. */
function counterpart(
  x: number,
  y: number,
  [outX, outY]: RimPoint['normal'],
  points: RimPoint[],
  reach: number,
) {
  let [nearest, least] = [undefined as RimPoint | undefined, reach * reach]
  for (const point of points) {
    const distance = (point.x - x) ** 2 + (point.y - y) ** 2
    if (distance >= least || point.normal[0] * outX + point.normal[1] * outY < 0.5) continue
    nearest = point
    least = distance
  }
  return nearest
}

/** A smooth shift that takes the mesh's outline to the subject's. A generated shape is never quite its picture. */
export function findBend({ visibility: { side, parts }, isSubject }: Overlay, span: number): Bend {
  const cell = side / CELLS
  const bend = { across: createRaster(CELLS, CELLS), down: createRaster(CELLS, CELLS), cell }
  const own = rimPoints(side, (at) => (parts[at] ?? NOTHING) !== NOTHING)
  const wanted = rimPoints(side, (at) => isSubject[at] === 1)

  for (const spread of SPREADS) {
    const [across, down, weights] = [0, 1, 2].map(() => createRaster(CELLS, CELLS)) as [
      Raster,
      Raster,
      Raster,
    ]
    for (const point of own) {
      const x = point.x + valueAt(bend.across, point.x / cell, point.y / cell)
      const y = point.y + valueAt(bend.down, point.x / cell, point.y / cell)
      const match = counterpart(x, y, point.normal, wanted, REACH * span)
      if (!match) continue
      const at = Math.round(point.y / cell) * CELLS + Math.round(point.x / cell)
      across.values[at]! += match.x - x
      down.values[at]! += match.y - y
      weights.values[at]!++
    }
    for (const raster of [across, down, weights]) blur(raster, spread)
    for (let at = 0; at < CELLS * CELLS; at++) {
      const weight = weights.values[at]! + STIFFNESS / spread
      bend.across.values[at]! += across.values[at]! / weight
      bend.down.values[at]! += down.values[at]! / weight
    }
  }
  const [across, down] = [bend.across.values, bend.down.values]
  for (let at = 0; at < CELLS * CELLS; at++) {
    const kept = Math.max(0, 1 - (SLACK * span) / Math.hypot(across[at]!, down[at]!))
    across[at]! *= kept
    down[at]! *= kept
  }
  const sharpness = createRaster(CELLS, CELLS)
  for (let at = CELLS; at < CELLS * (CELLS - 1); at++) {
    const squeeze = (across[at + 1]! - across[at - 1]! + down[at + CELLS]! - down[at - CELLS]!) / (2 * cell)
    sharpness.values[at] = 0.15 + 0.85 * ramp(1 + squeeze, 0.25, 0.6)
  }
  return { ...bend, sharpness }
}

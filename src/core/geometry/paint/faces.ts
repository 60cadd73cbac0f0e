import type { Pictured } from '../fit/picture.js'
import { createRaster, type Raster, valueAt, withValues } from '../pictures/raster.js'

/** The cells a side of the maps that are made here. */
export const MAP_SIDE = 128
/** In cells, from a figure's head to a bust's. */
const RADII = [7, 11, 17, 26]
const TILTS = [-0.25, 0, 0.25]
/** How much better a face matches itself from left to right than from top to bottom, as correlations. */
const LEAST_LIKENESS = 0.45
/** Of 255. Fainter marks make no face. */
const LEAST_CONTRAST = 9
/** How far the head reaches around its face. */
const HEAD = 1.5

/** Points of a quarter of the unit disc. */
const PROBES = Array.from({ length: 64 }, (_, i) => {
  const [distance, angle] = [Math.sqrt((i + 4) / 68), 0.1 + ((i * 0.618) % 1) * 1.2]
  return { across: distance * Math.cos(angle), down: distance * Math.sin(angle) }
})

/** How the subject's brightness changes from left to right. Level stripes, which mirror anywhere, have no part in it. */
function findMarks({ pixels: { width, rgba }, depth }: Pictured): Raster {
  const [light, weight] = [createRaster(MAP_SIDE, MAP_SIDE), createRaster(MAP_SIDE, MAP_SIDE)]
  const scale = MAP_SIDE / width
  for (let at = 0; at < depth.length; at++) {
    if (depth[at]! < 2) continue
    const cell = Math.floor(Math.floor(at / width) * scale) * MAP_SIDE + Math.floor((at % width) * scale)
    light.values[cell]! += (rgba[at * 4]! + 2 * rgba[at * 4 + 1]! + rgba[at * 4 + 2]!) / 4
    weight.values[cell]!++
  }
  const meanAt = (cell: number) => light.values[cell]! / weight.values[cell]!
  return withValues(
    light,
    light.values.map((_, cell) => meanAt(cell + 1) - meanAt(cell - 1) || 0),
  )
}

function likenessToFace(marks: Raster, x: number, y: number, radius: number, tilt: number): number {
  const [cos, sin] = [Math.cos(tilt) * radius, Math.sin(tilt) * radius]
  const at = (across: number, down: number) =>
    valueAt(marks, x + across * cos - down * sin, y + across * sin + down * cos)
  let [sideways, upward, energy] = [0, 0, 0]
  for (const { across, down } of PROBES) {
    const a = at(-across, -down)
    const b = at(across, -down)
    const c = at(-across, down)
    const d = at(across, down)
    sideways -= a * b + c * d
    upward += a * c + b * d
    energy += (a * a + b * b + c * c + d * d) / 2
  }
  return (sideways - Math.max(0, upward)) / (energy + 2 * PROBES.length * LEAST_CONTRAST ** 2)
}

export function fillDisc(
  { width, height, values }: Raster,
  x: number,
  y: number,
  radius: number,
  value: number,
): void {
  for (let row = Math.max(0, Math.ceil(y - radius)); row <= Math.min(height - 1, y + radius); row++) {
    const half = Math.sqrt(Math.max(0, radius ** 2 - (row - y) ** 2))
    for (let column = Math.max(0, Math.ceil(x - half)); column <= Math.min(width - 1, x + half); column++)
      values[row * width + column] = Math.max(values[row * width + column]!, value)
  }
}

/**
 * A map of how much each place looks like a face turned to the camera. A face's marks mirror from left to right, but not
 * also from top to bottom, as a wheel's do. It errs toward seeing faces.
 */
export function findFaces(pictured: Pictured): Raster {
  const marks = findMarks(pictured)
  const faces = createRaster(MAP_SIDE, MAP_SIDE)
  const cell = pictured.pixels.width / MAP_SIDE
  const depth = withValues(pictured.coverage, pictured.depth)
  for (const radius of RADII) {
    for (let y = 0; y < MAP_SIDE; y += radius / 2) {
      for (let x = 0; x < MAP_SIDE; x += 0.5) {
        if (valueAt(depth, x * cell, y * cell) < 0.7 * radius * cell) continue
        const likeness = Math.max(...TILTS.map((tilt) => likenessToFace(marks, x, y, radius, tilt)))
        if (likeness > LEAST_LIKENESS) fillDisc(faces, x, y, HEAD * radius, likeness)
      }
    }
  }
  return faces
}

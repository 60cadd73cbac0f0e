import { createRaster, distanceTo, type Raster, withValues } from '../pictures/raster.js'
import type { Subject } from '../pictures/subject.js'

/** A grid over the subject. Its values are positive inside, and near the edge they are the distance to it. */
export interface Outline extends Raster {
  /** The pixels from one node to the next. The first node is on the top left corner of the first pixel. */
  cell: number
}

/** In cells. */
const BLUR = 0.7
/** In pixels. A subject of a smaller span, whose every pixel matters, gets less of both. */
const [IRONING_BLUR, IRONING_SLACK, FULLY_IRONED_SPAN] = [6, 0.7, 160]
/** The half-width, in blurs, of the smallest dot that is sure to cover a node after the blur. */
const THINNEST = 1.6
/** In those half-widths. The tip of a square corner is 1.41 from where the subject is thick, and is left alone. */
const CORNER_REACH = 1.7

/** Widens whiskers, legs and wires about their middle lines, since the grid would break them into beads. */
function widenThinParts({ coverage, depth }: Subject, radius: number): Raster {
  const { width, values } = coverage
  const fromThick = distanceTo(coverage, (i) => depth[i]! - 0.5 >= radius)
  const isCrest = (i: number, step: number) => depth[i]! >= depth[i - step]! && depth[i]! > depth[i + step]!
  const fromSpine = distanceTo(
    coverage,
    (i) =>
      depth[i]! > 0 && fromThick[i]! > radius * CORNER_REACH + 0.5 && (isCrest(i, 1) || isCrest(i, width)),
  )
  const widened = values.map((value, i) => Math.max(value, Math.min(1, radius + 0.5 - fromSpine[i]!)))
  return withValues(coverage, widened)
}

/** Blurs each row, samples it once a cell and turns rows into columns, so that two calls do both directions. */
function resampleRows({ width, height, values }: Raster, cell: number, blur: number): Raster {
  const result = createRaster(height, Math.ceil(width / cell) + 1)
  const reach = Math.ceil(blur * 3.5)
  for (let node = 0; node < result.height; node++) {
    const centre = node * cell - 0.5
    const first = Math.round(centre) - reach
    const weights = Float32Array.from({ length: 2 * reach + 1 }, (_, i) =>
      Math.exp(-0.5 * ((first + i - centre) / blur) ** 2),
    )
    const total = weights.reduce((sum, weight) => sum + weight)
    const [start, end] = [Math.max(0, first), Math.min(width, first + weights.length)]
    for (let y = 0; y < height; y++) {
      let sum = 0
      for (let x = start; x < end; x++) sum += weights[x - first]! * values[y * width + x]!
      result.values[node * height + y] = sum / total
    }
  }
  return result
}

/** The distance to a straight edge, in pixels, at which a blur gives this coverage. */
function distanceFor(coverage: number, blur: number): number {
  const lean = Math.min(0.999, Math.abs(2 * coverage - 1))
  return Math.sign(coverage - 0.5) * blur * Math.sqrt((-Math.PI / 2) * Math.log(1 - lean * lean))
}

function sampleDistances(coverage: Raster, cell: number, blur: number): Raster {
  const grid = resampleRows(resampleRows(coverage, cell, blur), cell, blur)
  return withValues(
    grid,
    grid.values.map((value) => distanceFor(value, blur)),
  )
}

export function traceOutline(subject: Subject, resolution: number): Outline {
  const cell = subject.span / resolution
  const blur = BLUR * Math.max(cell, 0.75)
  const ironing = Math.min(1, subject.span / FULLY_IRONED_SPAN)
  const slack = IRONING_SLACK * ironing
  const coverage = widenThinParts(subject, blur * THINNEST + slack)
  const crisp = sampleDistances(coverage, cell, blur)

  // A gently sloping edge has long pixel steps, which would show as ripples. A wide blur irons them out, and may
  // move the edge by less than a pixel, so that corners and thin parts stay.
  const ironed = sampleDistances(coverage, cell, Math.max(blur, IRONING_BLUR * ironing))
  const values = crisp.values.map(
    (distance, node) => distance + slack * Math.tanh((ironed.values[node]! - distance) / slack),
  )
  return { ...crisp, cell, values }
}

/** Keeps a point of the edge off the nodes, where it would make triangles without area. */
const NODE_CLEARANCE = 0.02

/** How far along the way from a node inside to one outside the edge lies, from 0 to 1. */
export function edgeCrossing({ values }: Raster, inside: number, outside: number): number {
  const share = values[inside]! / (values[inside]! - values[outside]!)
  return Math.min(1 - NODE_CLEARANCE, Math.max(NODE_CLEARANCE, share))
}

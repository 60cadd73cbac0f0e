import type { Part, Vector } from '../mesh.js'
import { valueAt } from '../pictures/raster.js'
import { type Camera, type Orientation, project } from '../preview/camera.js'
import {
  clearVisibility,
  createVisibility,
  NOTHING,
  rasterize,
  type Visibility,
} from '../preview/rasterize.js'
import { boundsOf } from '../shape/bounds.js'
import { combine } from '../shape/vectors.js'
import { type Pictured } from './picture.js'

/** Where an outline lies, and how large it is. */
interface Spread {
  x: number
  y: number
  radius: number
}

/** From the mesh's outline to the subject's: the logarithm of a further scale, and a shift in radii. */
export type Nudge = [scale: number, x: number, y: number]
const NO_NUDGE: Nudge = [0, 0, 0]

/** Rows count from their first pixel to their last, so that a gap in a white subject on white changes nothing. */
function spreadOf(width: number, height: number, isInside: (at: number) => boolean): Spread {
  let [area, sumX, sumY, squares] = [1e-9, 0, 0, 0]
  for (let y = 0; y < height; y++) {
    let [first, last] = [0, width - 1]
    while (first < width && !isInside(y * width + first)) first++
    if (first === width) continue
    while (!isInside(y * width + last)) last--
    const [length, x] = [last - first + 1, (first + last) / 2]
    area += length
    sumX += length * x
    sumY += length * y
    squares += length * (x * x + y * y + (length * length + 1) / 12)
  }
  const [x, y] = [sumX / area, sumY / area]
  return { x, y, radius: Math.sqrt(squares / area - x * x - y * y) || 1 }
}

/** Compares the outline of a shape, drawn `side` samples wide, with a subject's. */
export class OutlineMatcher {
  private readonly visibility: Visibility
  private readonly screen: Float32Array
  private readonly target: Vector
  private readonly radius: number
  private readonly subject: Spread & { area: number }
  private drawn!: { camera: Camera; spread: Spread }

  constructor(
    private readonly shape: Part,
    private readonly pictured: Pictured,
    side: number,
  ) {
    const { width, height, values } = pictured.coverage
    const { min, size } = boundsOf({ parts: [shape] })
    this.target = combine([1, min], [0.5, size])
    this.radius = Math.hypot(...size) / 2 || 1
    this.visibility = createVisibility(side)
    this.screen = new Float32Array(shape.positions.length)
    const area = values.reduce((sum, value) => sum + Number(value >= 0.5), 0)
    this.subject = { ...spreadOf(width, height, (at) => values[at]! >= 0.5), area }
  }

  /** `perspective` is the shape's radius over the camera's distance. */
  draw(orientation: Orientation, perspective: number): this {
    const { shape, screen, visibility, target, radius } = this
    const { side, parts } = visibility
    const closeness = perspective / radius
    const camera: Camera = { ...orientation, target, centre: [0, 0], extent: radius, closeness }
    project(shape.positions, camera, side, screen)
    const { min, size } = boundsOf({ parts: [{ positions: screen }] })
    const zoom = (side - 1) / (Math.max(size[0], size[1]) || 1)
    camera.extent /= zoom
    camera.centre = [(0.7 - (min[0] + 0.5) * zoom) / side, (0.7 - (min[1] + 0.5) * zoom) / side]
    project(shape.positions, camera, side, screen)
    clearVisibility(visibility)
    rasterize(screen, shape.indices, 0, visibility)
    this.drawn = { camera, spread: spreadOf(side, side, (at) => parts[at] !== NOTHING) }
    return this
  }

  /** A sample at x, y lies on the subject's pixel `left + x * scale`, `top + y * scale`. */
  private align([growth, x, y]: Nudge) {
    const { subject, drawn } = this
    const scale = (subject.radius / drawn.spread.radius) * Math.exp(growth)
    const left = subject.x + x * subject.radius - drawn.spread.x * scale
    return { scale, left, top: subject.y + y * subject.radius - drawn.spread.y * scale }
  }

  /** The intersection over union of the last outline drawn and the subject's. */
  match(nudge = NO_NUDGE): number {
    const { pictured, subject } = this
    const { gaps } = pictured
    const { side, parts } = this.visibility
    const { scale, left, top } = this.align(nudge)
    let [shared, own] = [0, 0]
    for (let y = 0, at = 0; y < side; y++) {
      for (let x = 0; x < side; x++, at++) {
        if (parts[at] === NOTHING) continue
        const inside = valueAt(pictured.coverage, left + x * scale, top + y * scale)
        shared += inside
        own += gaps && inside < 1 ? 1 - valueAt(gaps, left + x * scale, top + y * scale) : 1
      }
    }
    const area = subject.area / scale ** 2
    return Math.min(shared, area, own) / (own + area - Math.min(shared, area, own))
  }

  /** The camera that lays the last outline drawn over the whole picture. */
  camera(nudge = NO_NUDGE): Camera {
    const { pictured, drawn, visibility } = this
    const { scale, left, top } = this.align(nudge)
    const [x, y] = drawn.camera.centre.map((share) => (share * visibility.side - 0.5) * scale + 0.5)
    return {
      ...drawn.camera,
      extent: (drawn.camera.extent * pictured.side) / (visibility.side * scale),
      centre: [(pictured.left + left + x!) / pictured.side, (pictured.top + top + y!) / pictured.side],
    }
  }
}

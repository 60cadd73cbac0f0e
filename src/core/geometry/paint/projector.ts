import { cameraOnCut, overlay, type Pictured } from '../fit/picture.js'
import type { Part } from '../mesh.js'
import { distanceTo, type Raster, valueAt, withValues } from '../pictures/raster.js'
import { withoutBackground } from '../pictures/subject.js'
import type { Camera } from '../preview/camera.js'
import { NOTHING, type Visibility } from '../preview/rasterize.js'
import { type Bend, findBend } from './bend.js'
import { ramp } from './ramp.js'

/** Cosines of the angle to the camera. Below the first, the picture would be stretched into streaks. */
const FACING = { least: 0.15, full: 0.5 }
/** As shares of the subject. */
const STEP = { least: 0.03, shadow: 0.005 }
const INSET = 0.02

/** Each pixel's distance to a place where the mesh passes behind a nearer part of itself. */
function distanceToSteps({ side, nearness, parts }: Visibility, least: number): Raster {
  const size = { width: side, height: side }
  const values = distanceTo(size, (at) => {
    if (parts[at] === NOTHING || at < side || at >= side * (side - 1)) return false
    const nearest = Math.max(nearness[at - 1]!, nearness[at + 1]!, nearness[at - side]!, nearness[at + side]!)
    return nearest - nearness[at]! > least
  })
  return withValues(size, values)
}

/** Throws a picture onto a shape from its fitted camera. It keeps its working values, to allocate nothing for each point. */
export class Projector {
  /** What `read` and `readInside` last gave, from 0 to 255. */
  readonly color = new Float64Array(3)
  /** The cosine of the angle at which the last point aimed at is seen. */
  facing = 0
  private readonly camera: Camera
  private readonly visibility: Visibility
  private readonly bend: Bend
  /** The picture, with the subject's colours spread over its background. */
  private readonly rgba: Uint8Array
  /** How far each pixel lies inside the subject. */
  private readonly inside: Raster
  private readonly toStep: Raster
  private readonly span: number
  private behind = 0
  private x = 0
  private y = 0

  constructor(shape: Part, camera: Camera, pictured: Pictured) {
    const laid = overlay(shape, camera, pictured)
    this.camera = cameraOnCut(camera, pictured)
    this.span = pictured.span
    this.visibility = laid.visibility
    this.bend = findBend(laid, this.span)
    this.toStep = distanceToSteps(laid.visibility, STEP.least * this.span)
    const depth = pictured.gaps
      ? distanceTo(pictured.pixels, (at) => laid.isSubject[at] === 0)
      : pictured.depth
    this.inside = withValues(pictured.pixels, depth)
    this.rgba = withoutBackground({ ...pictured, depth })
  }

  /** Turns to a point of the surface, and says how squarely the camera faces it, from 0 to 1. */
  aim(point: Float64Array, normal: Float64Array): number {
    const { right, up, toward, target, centre, extent, closeness } = this.camera
    const { side, nearness } = this.visibility
    const x = point[0]! - target[0]
    const y = point[1]! - target[1]
    const z = point[2]! - target[2]
    // Which way a triangle is wound cannot be relied on, so the depth alone says whether it is seen.
    const rayX = toward[0] - x * closeness
    const rayY = toward[1] - y * closeness
    const rayZ = toward[2] - z * closeness
    const along = normal[0]! * rayX + normal[1]! * rayY + normal[2]! * rayZ
    const facing = (this.facing = Math.abs(along) / Math.sqrt(rayX * rayX + rayY * rayY + rayZ * rayZ))
    if (!(facing > FACING.least)) return 0

    const depth = x * toward[0] + y * toward[1] + z * toward[2]
    const scale = side / extent / (1 - depth * closeness)
    const column = centre[0] * side - 0.5 + (x * right[0] + y * right[1] + z * right[2]) * scale
    const row = centre[1] * side - 0.5 - (x * up[0] + y * up[1] + z * up[2]) * scale
    if (!(column >= 0 && row >= 0 && column < side - 1 && row < side - 1)) return 0
    const nearest = nearness[((row + 0.5) | 0) * side + ((column + 0.5) | 0)]!
    const behind = nearest === -Infinity ? 0 : nearest - depth * scale
    // Within a pixel, a slope goes this much deeper.
    this.behind = (behind - Math.max(-1 / facing, Math.min(1 / facing, behind))) / this.span

    const { across, down, sharpness, cell } = this.bend
    this.x = column + valueAt(across, column / cell, row / cell)
    this.y = row + valueAt(down, column / cell, row / cell)
    // The picture's own edge lies a little to one side of the mesh's, and would leave a ghost on what is behind.
    const clear = ramp(valueAt(this.toStep, column, row), 0, STEP.shadow * this.span)
    return clear * valueAt(sharpness, column / cell, row / cell) * ramp(facing, FACING.least, FACING.full)
  }

  /** From 1 to 0, as the point aimed at lies further from the surface that is seen, up to a share of the subject. */
  within(tolerance: number): number {
    return 1 - ramp(Math.abs(this.behind), tolerance / 2, tolerance)
  }

  /** The value of a map of the subject's cut, at the point aimed at. */
  lookUp(map: Raster): number {
    const scale = map.width / this.visibility.side
    return valueAt(map, this.x * scale, this.y * scale)
  }

  /** The picture's colour at the point aimed at. */
  read(): Float64Array {
    const { rgba, color } = this
    const { side } = this.visibility
    const x = Math.max(0, Math.min(side - 1.001, this.x))
    const y = Math.max(0, Math.min(side - 1.001, this.y))
    const across = x - (x | 0)
    const down = y - (y | 0)
    for (let i = 0, at = ((y | 0) * side + (x | 0)) * 4; i < 3; i++, at++) {
      const above = rgba[at]! + (rgba[at + 4]! - rgba[at]!) * across
      const below = rgba[at + side * 4]! + (rgba[at + side * 4 + 4]! - rgba[at + side * 4]!) * across
      color[i] = above + (below - above) * down
    }
    return color
  }

  /** The same, but clear of the outline, where a drawing has its ink and a photo its rim light. */
  readInside(): Float64Array {
    const { inside } = this
    const step = (INSET * this.span) / 6
    for (let steps = 0; steps < 6 && valueAt(inside, this.x, this.y) < INSET * this.span; steps++) {
      const across = valueAt(inside, this.x + step, this.y) - valueAt(inside, this.x - step, this.y)
      const down = valueAt(inside, this.x, this.y + step) - valueAt(inside, this.x, this.y - step)
      this.x += across / 2
      this.y += down / 2
    }
    return this.read()
  }
}

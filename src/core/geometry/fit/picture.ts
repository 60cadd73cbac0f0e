import type { Sharp } from 'sharp'

import type { Part } from '../mesh.js'
import { toPixels } from '../pictures/decode.js'
import { createRaster, distanceTo, type Raster, withValues } from '../pictures/raster.js'
import { findRegions } from '../pictures/specks.js'
import { DEFAULT_TOLERANCE, findSubject, type Subject } from '../pictures/subject.js'
import { type Camera, project } from '../preview/camera.js'
import {
  clearVisibility,
  createVisibility,
  NOTHING,
  rasterize,
  type Visibility,
} from '../preview/rasterize.js'

/** A picture's subject, in a square cut. */
export interface Pictured extends Subject {
  /** The longer side of the whole picture, in pixels. A fitted camera's view is the square on it, from the top left. */
  side: number
  /** 1 where the subject all but encloses the background's colour. That may be a hole, or a white patch on white. */
  gaps: Raster | undefined
}

/** Enough to fit a camera to. */
export const FITTING_SIDE = 512
/** The cut's side over the subject's. A mesh may stick out beyond its subject. */
const ROOM = 1.2
/** An inlet no wider than twice this share of the subject counts as closed. */
const CLOSING = 0.012

function findGaps({ coverage, span }: Subject): Raster {
  const reach = CLOSING * span
  const away = distanceTo(coverage, (at) => coverage.values[at]! >= 0.5)
  const gaps = createRaster(coverage.width, coverage.height)
  // The first region is the one around the subject.
  const [around] = findRegions(
    withValues(
      coverage,
      away.map((distance) => Number(distance <= reach)),
    ),
  )
  for (const at of around!.pixels) gaps.values[at] = 1
  const inward = distanceTo(gaps, (at) => gaps.values[at] === 1)
  for (let at = 0; at < inward.length; at++)
    gaps.values[at] = Number(away[at]! > 0 && inward[at]! > reach + 1)
  return gaps
}

/** Undefined for a picture that has no clear subject. */
export async function findPictured(image: Sharp, longestSide?: number): Promise<Pictured | undefined> {
  const pixels = await toPixels(image, longestSide)
  const subject = findSubject(pixels, DEFAULT_TOLERANCE, ({ width, height }) => {
    const side = Math.ceil(Math.max(width, height) * ROOM) + 4
    return { width: side, height: side }
  })
  if (!subject || subject.background === 'busy') return undefined
  const gaps = subject.background === 'plain' ? findGaps(subject) : undefined
  return { ...subject, side: Math.max(pixels.width, pixels.height), gaps }
}

/** A fitted camera, with the subject's cut as its view. */
export function cameraOnCut(camera: Camera, { side, left, top, pixels: { width } }: Pictured): Camera {
  const [x, y] = camera.centre
  return {
    ...camera,
    extent: (camera.extent * width) / side,
    centre: [(x * side - left) / width, (y * side - top) / width],
  }
}

/** A shape laid over a subject, pixel for pixel. */
export interface Overlay {
  visibility: Visibility
  /** 1 for the subject, with those of its gaps that the shape mostly fills. */
  isSubject: Uint8Array
}

export function overlay(shape: Part, camera: Camera, pictured: Pictured): Overlay {
  const { coverage, gaps } = pictured
  const visibility = createVisibility(coverage.width)
  const screen = new Float32Array(shape.positions.length)
  project(shape.positions, cameraOnCut(camera, pictured), visibility.side, screen)
  clearVisibility(visibility)
  rasterize(screen, shape.indices, 0, visibility)

  const isSubject = new Uint8Array(coverage.values.length)
  for (let at = 0; at < isSubject.length; at++) isSubject[at] = Number(coverage.values[at]! >= 0.5)
  for (const { isSubject: isGap, pixels } of gaps ? findRegions(gaps) : []) {
    if (!isGap) continue
    const filled = pixels.reduce((sum, at) => sum + Number(visibility.parts[at] !== NOTHING), 0)
    if (filled > 0.75 * pixels.length) for (const at of pixels) isSubject[at] = 1
  }
  return { visibility, isSubject }
}

/** The pixels inside a region that touch its outside. */
export function rimOf(side: number, isInside: (at: number) => boolean): number[] {
  const rim: number[] = []
  for (let at = side; at < side * (side - 1); at++) {
    if (isInside(at) && !(isInside(at - 1) && isInside(at + 1) && isInside(at - side) && isInside(at + side)))
      rim.push(at)
  }
  return rim
}

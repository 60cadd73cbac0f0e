import { pad } from '../bake/pad.js'
import { type Backdrop, measureBackdrop } from './backdrop.js'
import { findEdges, findFadedOutline } from './edges.js'
import {
  type Box,
  boxOf,
  createRaster,
  distanceTo,
  type Pixels,
  type Raster,
  withValues,
  neighbourSteps,
} from './raster.js'
import { removeShadows } from './shadow.js'
import { removeSpecks } from './specks.js'

type Size = Pick<Box, 'width' | 'height'>

/** The subject, cut out with an empty margin all round, even where it touched the picture's border. */
export interface Subject {
  pixels: Pixels
  /** How much of each pixel is subject, from 0 to 1. */
  coverage: Raster
  /** How far each pixel lies inside the outline. */
  depth: Float32Array
  /** The longer side without the margin, in pixels. */
  span: number
  /** Where the cut's top left lies in the picture. */
  left: number
  top: number
  /** How it was told from its background. With `busy`, some background may be taken for subject. */
  background: 'clear' | 'plain' | 'busy'
}

/** How far a colour must be from a plain background's to count as subject. */
export const DEFAULT_TOLERANCE = 0.06

/** How many pixels of an edge are a blend of subject and background, after anti-aliasing and JPEG. */
const BLENDED_EDGE = 3
/** A subject gives up one pixel of its edge for each so many that it spans, since a small one cannot spare them. */
const SPAN_PER_TRIMMED_PIXEL = 64
const LEAST_TRANSPARENT_SHARE = 0.001
const LEAST_PLAIN_BORDER = 0.4
/** A border that is less plain than this, with a faded outline as long as this share of half the border, is busy too. */
const FADING = { border: 0.9, length: 0.5 }
const LEAST_AREA = 4

/** Undefined for a picture that has no transparency to speak of. */
function coverageByAlpha({ width, height, rgba }: Pixels): Raster | undefined {
  const coverage = createRaster(width, height)
  const { values } = coverage
  let solid = 1
  for (let i = 3; i < rgba.length; i += 4) solid = Math.max(solid, rgba[i]!)
  let transparent = 0
  for (let i = 0; i < values.length; i++) {
    values[i] = rgba[i * 4 + 3]! / solid
    if (values[i]! < 0.5) transparent++
  }
  return transparent > values.length * LEAST_TRANSPARENT_SHARE ? coverage : undefined
}

function strongestNear({ width, height, values }: Raster, index: number): number {
  const [x, y] = [index % width, Math.floor(index / width)]
  let strongest = 0
  for (let row = Math.max(0, y - 2); row <= Math.min(height - 1, y + 2); row++) {
    for (let column = Math.max(0, x - 2); column <= Math.min(width - 1, x + 2); column++) {
      strongest = Math.max(strongest, values[row * width + column]!)
    }
  }
  return strongest
}

/** What fades into the backdrop, is no shadow and runs off the picture is more background, such as a sky that brightens. */
function isBusy({ contrast, isDimmed, borderShare }: Backdrop, faded: number[]): boolean {
  const length = faded.filter((i) => !isDimmed[i]).length / (contrast.width + contrast.height)
  return borderShare < (length > FADING.length ? FADING.border : LEAST_PLAIN_BORDER)
}

function coverageByColor(pixels: Pixels, tolerance: number) {
  const backdrop = measureBackdrop(pixels)
  const { contrast, noise } = backdrop
  const threshold = Math.max(tolerance, noise * 3)
  const edges = findEdges(backdrop)
  const faded = findFadedOutline(backdrop, edges, threshold)
  const background = isBusy(backdrop, faded) ? 'busy' : 'plain'
  if (background === 'plain') removeShadows(backdrop, edges, faded, threshold)
  const depth = distanceTo(contrast, (i) => contrast.values[i]! <= threshold)
  // At an edge, a pixel with half the contrast of those beside it is half covered.
  const values = depth.map((inside, i) => {
    if (inside === 0) return 0
    return inside >= BLENDED_EDGE ? 1 : contrast.values[i]! / strongestNear(contrast, i)
  })
  return { coverage: withValues(contrast, values), background } as const
}

function cutOut(pixels: Pixels, coverage: Raster, box: Box, { width, height }: Size) {
  const cut = {
    left: box.left - ((width - box.width) >> 1),
    top: box.top - ((height - box.height) >> 1),
    pixels: { width, height, rgba: new Uint8Array(width * height * 4) },
    coverage: createRaster(width, height),
  }
  // One more pixel each way keeps the soft part of the edge.
  const [left, right] = [Math.max(0, box.left - 1), Math.min(pixels.width, box.left + box.width + 1)]
  for (let y = Math.max(0, box.top - 1); y < Math.min(pixels.height, box.top + box.height + 1); y++) {
    const [start, end] = [y * pixels.width + left, y * pixels.width + right]
    const to = (y - cut.top) * width + left - cut.left
    cut.coverage.values.set(coverage.values.subarray(start, end), to)
    cut.pixels.rgba.set(pixels.rgba.subarray(start * 4, end * 4), to * 4)
  }
  return cut
}

/** Finds the subject by transparency, or else by how it differs from the border's colour. */
export function findSubject(
  pixels: Pixels,
  tolerance: number,
  sizeOfCut: (subject: Size) => Size,
): Subject | undefined {
  const byAlpha = coverageByAlpha(pixels)
  const { coverage, background } = byAlpha
    ? ({ coverage: byAlpha, background: 'clear' } as const)
    : coverageByColor(pixels, tolerance)
  if (removeSpecks(coverage) < LEAST_AREA) return undefined
  const box = boxOf(coverage, (i) => coverage.values[i]! >= 0.5)
  const span = Math.max(box.width, box.height)
  const cut = cutOut(pixels, coverage, box, sizeOfCut(box))
  return { ...cut, span, background, depth: distanceTo(cut.coverage, (i) => cut.coverage.values[i]! < 0.5) }
}

/** The cut's pixels, opaque, with the subject's own colours spread over its background and its blended edge. */
export function withoutBackground({ pixels, depth, span }: Subject): Uint8Array {
  const { width, height } = pixels
  const rgba = pixels.rgba.slice()
  const steps = neighbourSteps(width)
  const trim = Math.min(BLENDED_EDGE, span / SPAN_PER_TRIMMED_PIXEL)
  // A thin part is all edge, so its middle is kept.
  const isMiddle = (i: number) => steps.every((step) => depth[i + step]! <= depth[i]!)
  const covered = new Uint8Array(depth.length)
  for (let i = 0; i < depth.length; i++) {
    const inside = depth[i]!
    if (inside === 0 || rgba[i * 4 + 3] === 0) continue
    if (inside > trim || isMiddle(i)) covered[i] = 1
    rgba[i * 4 + 3] = 255
  }
  pad(rgba, 4, { width, height, covered })
  return rgba
}

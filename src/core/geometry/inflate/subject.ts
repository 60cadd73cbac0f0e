import type { Context } from '../../base/context.js'
import { invalid } from '../../base/errors.js'
import { type Backdrop, measureBackdrop } from './backdrop.js'
import { findEdges, findFadedOutline } from './edges.js'
import { type Box, boxOf, createRaster, distanceTo, type Pixels, type Raster } from './raster.js'
import { removeShadows } from './shadow.js'
import { removeSpecks } from './specks.js'

/** The subject, cut out with an empty margin all round, even where it touched the picture's border. */
export interface Subject {
  pixels: Pixels
  /** How much of each pixel is subject, from 0 to 1. */
  coverage: Raster
  /** How far each pixel lies inside the outline. */
  depth: Float32Array
  /** The longer side without the margin, in pixels. */
  span: number
}

/** How many pixels of an edge are a blend of subject and background, after anti-aliasing and JPEG. */
export const BLENDED_EDGE = 3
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

function coverageByColour(context: Context, pixels: Pixels, tolerance: number): Raster {
  const backdrop = measureBackdrop(pixels)
  const { contrast, noise } = backdrop
  const threshold = Math.max(tolerance, noise * 3)
  const edges = findEdges(backdrop)
  const faded = findFadedOutline(backdrop, edges, threshold)
  if (isBusy(backdrop, faded)) {
    context.warn({
      code: 'BUSY_BACKGROUND',
      message:
        "The picture's border is not one plain colour, so some background may be inflated too. Remove the background first.",
    })
  } else removeShadows(backdrop, edges, faded, threshold)
  const depth = distanceTo(contrast, (i) => contrast.values[i]! <= threshold)
  // At an edge, a pixel with half the contrast of those beside it is half covered.
  const values = depth.map((inside, i) => {
    if (inside === 0) return 0
    return inside >= BLENDED_EDGE ? 1 : contrast.values[i]! / strongestNear(contrast, i)
  })
  return { ...contrast, values }
}

function cutOut(pixels: Pixels, coverage: Raster, box: Box, margin: number) {
  const [width, height] = [box.width + 2 * margin, box.height + 2 * margin]
  const cut = {
    pixels: { width, height, rgba: new Uint8Array(width * height * 4) },
    coverage: createRaster(width, height),
  }
  // One more pixel each way keeps the soft part of the edge.
  const [left, right] = [Math.max(0, box.left - 1), Math.min(pixels.width, box.left + box.width + 1)]
  for (let y = Math.max(0, box.top - 1); y < Math.min(pixels.height, box.top + box.height + 1); y++) {
    const [start, end] = [y * pixels.width + left, y * pixels.width + right]
    const to = (y - box.top + margin) * width + left - box.left + margin
    cut.coverage.values.set(coverage.values.subarray(start, end), to)
    cut.pixels.rgba.set(pixels.rgba.subarray(start * 4, end * 4), to * 4)
  }
  return cut
}

/** Finds the subject by transparency, or else by how it differs from the border's colour. */
export function findSubject(
  context: Context,
  pixels: Pixels,
  { tolerance, resolution }: { tolerance: number; resolution: number },
): Subject {
  const coverage = coverageByAlpha(pixels) ?? coverageByColour(context, pixels, tolerance)
  if (removeSpecks(coverage) < LEAST_AREA) {
    throw invalid('The picture has no subject: nothing in it stands out from its background.', {
      field: 'image',
      reason: 'no_subject',
      hint: 'Use a picture of one thing on a transparent or plain background. For a faint one, lower the `tolerance` param.',
    })
  }
  const box = boxOf(coverage, (i) => coverage.values[i]! >= 0.5)
  const span = Math.max(box.width, box.height)
  // Room for thin parts to be widened, and for the outermost grid nodes to stay outside.
  const cut = cutOut(pixels, coverage, box, Math.ceil(3 * Math.max(1, span / resolution)) + 1)
  return { ...cut, span, depth: distanceTo(cut.coverage, (i) => cut.coverage.values[i]! < 0.5) }
}

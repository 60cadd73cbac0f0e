import type { Backdrop } from './backdrop.js'
import { distanceTo, pixelsWhere } from './raster.js'

/** Edges are looked for across this share of the picture's longer side, each way. */
const SPAN = 1 / 250
/** The change of slope, in contrast, above which a pixel lies on an edge. */
export const EDGE = 0.035

export interface Edges {
  isEdge: Uint8Array
  /** How many pixels to each side of an edge count as on it. */
  span: number
}

export function findEdges({ contrast, noise }: Backdrop): Edges {
  const { width, height, values } = contrast
  const span = Math.ceil(Math.max(width, height) * SPAN)
  const least = EDGE + noise * 3
  const isEdge = new Uint8Array(values.length)
  for (let y = 0, i = 0; y < height; y++) {
    const [up, down] = [Math.min(span, y) * width, Math.min(span, height - 1 - y) * width]
    for (let x = 0; x < width; x++, i++) {
      const [left, right] = [Math.min(span, x), Math.min(span, width - 1 - x)]
      const alongRow = Math.abs(values[i - left]! + values[i + right]! - 2 * values[i]!)
      const alongColumn = Math.abs(values[i - up]! + values[i + down]! - 2 * values[i]!)
      if (Math.max(alongRow, alongColumn) > least) isEdge[i] = 1
    }
  }
  return { isEdge, span }
}

/** The pixels of the outline, at `threshold`, where the subject fades out. */
export function findFadedOutline({ contrast }: Backdrop, { isEdge, span }: Edges, threshold: number) {
  const toBackdrop = distanceTo(contrast, (i) => contrast.values[i]! <= threshold)
  const toEdge = distanceTo(contrast, (i) => isEdge[i] === 1)
  return pixelsWhere(contrast, (i) => toBackdrop[i] === 1 && toEdge[i]! > span)
}

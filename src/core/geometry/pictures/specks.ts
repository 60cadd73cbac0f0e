import type { Raster } from './raster.js'

/** A part or a hole with less than this share of the largest part's area is dust or compression noise. */
const SPECK_SHARE = 0.0004

interface Region {
  isSubject: boolean
  pixels: Int32Array
}

/** The connected parts and holes. Parts also join corner to corner, so that a thin slanted line is one part. */
export function findRegions({ width, height, values }: Raster): Region[] {
  const regions: Region[] = []
  const seen = new Uint8Array(values.length)
  const queue = new Int32Array(values.length)
  let end = 0
  let isSubject = false
  const visit = (x: number, y: number) => {
    const i = y * width + x
    if (x < 0 || x >= width || y < 0 || y >= height || seen[i] || values[i]! >= 0.5 !== isSubject) return
    seen[i] = 1
    queue[end++] = i
  }

  for (let seed = 0; seed < values.length; seed++) {
    if (seen[seed]) continue
    const start = end
    isSubject = values[seed]! >= 0.5
    visit(seed % width, Math.floor(seed / width))
    for (let next = start; next < end; next++) {
      const x = queue[next]! % width
      const y = (queue[next]! - x) / width
      for (let side = -1; side <= 1; side += 2) {
        visit(x + side, y)
        visit(x, y + side)
        if (!isSubject) continue
        visit(x + side, y - 1)
        visit(x + side, y + 1)
      }
    }
    regions.push({ isSubject, pixels: queue.subarray(start, end) })
  }
  return regions
}

/** Erases specks and fills pinholes, in place. Gives the area of the largest part, in pixels. */
export function removeSpecks(coverage: Raster): number {
  const regions = findRegions(coverage)
  const largest = regions.reduce(
    (most, { isSubject, pixels }) => Math.max(most, isSubject ? pixels.length : 0),
    0,
  )
  for (const { isSubject, pixels } of regions) {
    if (pixels.length >= largest * SPECK_SHARE) continue
    for (const i of pixels) coverage.values[i] = isSubject ? 0 : 1
  }
  return largest
}

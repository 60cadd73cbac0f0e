/** One number for each pixel or grid node, row by row from the top left. */
export interface Raster {
  width: number
  height: number
  values: Float32Array
}

/** 8-bit sRGB with straight alpha, four bytes a pixel. */
export interface Pixels {
  width: number
  height: number
  rgba: Uint8Array
}

export interface Box {
  left: number
  top: number
  width: number
  height: number
}

/** `Math.min` is slower in a loop over pixels, since it minds NaN and -0. */
const least = (a: number, b: number) => (a < b ? a : b)

export function createRaster(width: number, height: number): Raster {
  return { width, height, values: new Float32Array(width * height) }
}

/** A raster of the same size. Unlike a spread copy it has the one hidden class that `valueAt` is compiled for. */
export function withValues(
  { width, height }: Pick<Raster, 'width' | 'height'>,
  values: Float32Array,
): Raster {
  return { width, height, values }
}

/** The steps in `values` from a pixel to the eight around it. */
export function neighbourSteps(width: number): number[] {
  return [-1, 1, -width, width, -width - 1, -width + 1, width - 1, width + 1]
}

/** The box around the pixels that are wanted. Without any, its width is below 1. */
export function boxOf({ width, height }: Raster, isWanted: (index: number) => boolean): Box {
  let [left, right, top, bottom] = [width, 0, height, 0]
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      if (!isWanted(y * width + x)) continue
      left = Math.min(left, x)
      right = Math.max(right, x)
      top = Math.min(top, y)
      bottom = y
    }
  }
  return { left, top, width: right - left + 1, height: bottom - top + 1 }
}

/** Each pixel's distance to the nearest source, in straight and diagonal steps. */
export function distanceTo(
  { width, height }: { width: number; height: number },
  isSource: (index: number) => boolean,
): Float32Array {
  const distance = new Float32Array(width * height)
  for (let i = 0; i < distance.length; i++) distance[i] = isSource(i) ? 0 : width + height

  // One sweep from the top left and one from the bottom right.
  for (const step of [1, -1]) {
    for (let row = 0; row < height; row++) {
      let i = step > 0 ? row * width : (height - row) * width - 1
      for (let column = 0; column < width; column++, i += step) {
        let nearest = distance[i]!
        if (nearest === 0) continue
        if (column > 0) nearest = least(nearest, distance[i - step]! + 1)
        if (row > 0) {
          const behind = i - step * width
          nearest = least(nearest, distance[behind]! + 1)
          if (column > 0) nearest = least(nearest, distance[behind - step]! + Math.SQRT2)
          if (column < width - 1) nearest = least(nearest, distance[behind + step]! + Math.SQRT2)
        }
        distance[i] = nearest
      }
    }
  }
  return distance
}

export function pixelsWhere({ values }: Raster, isWanted: (i: number) => boolean): number[] {
  const pixels: number[] = []
  for (let i = 0; i < values.length; i++) if (isWanted(i)) pixels.push(i)
  return pixels
}

/** The value between pixels, whose centres lie on whole coordinates. Beyond the edge it is the edge's. */
export function valueAt({ width, height, values }: Raster, x: number, y: number): number {
  const across = x > 0 ? least(x, width - 1.001) : 0
  const down = y > 0 ? least(y, height - 1.001) : 0
  const at = (down | 0) * width + (across | 0)
  const share = across - (across | 0)
  const above = values[at]! + (values[at + 1]! - values[at]!) * share
  const below = values[at + width]! + (values[at + width + 1]! - values[at + width]!) * share
  return above + (below - above) * (down - (down | 0))
}

/** Blurs in place, about as a Gaussian of this radius does. What lies beyond the edge counts as 0. */
export function blur({ width, height, values }: Raster, radius: number): void {
  const line = new Float64Array(Math.max(width, height) + 1)
  const pass = (lines: number, lineStep: number, length: number, step: number) => {
    for (let start = 0; start < lines * lineStep; start += lineStep) {
      for (let i = 0; i < length; i++) line[i + 1] = line[i]! + values[start + i * step]!
      for (let i = 0; i < length; i++) {
        const sum = line[Math.min(length, i + radius + 1)]! - line[Math.max(0, i - radius)]!
        values[start + i * step] = sum / (2 * radius + 1)
      }
    }
  }
  for (let round = 0; round < 2; round++) {
    pass(height, width, width, 1)
    pass(width, 1, height, width)
  }
}

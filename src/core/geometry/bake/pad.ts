import { neighbourSteps } from '../pictures/raster.js'
import { type Coverage, createCoverage } from './texels.js'

type Values = Uint8Array | Uint8ClampedArray | Float32Array

/** Half the size. Each texel is the mean of the covered ones among its four. */
function shrink(values: Values, channels: number, { width, height, covered }: Coverage) {
  const coverage = createCoverage(Math.ceil(width / 2), Math.ceil(height / 2))
  const counts = coverage.covered
  const means = new Float32Array(counts.length * channels)
  for (let y = 0, from = 0; y < height; y++) {
    for (let x = 0; x < width; x++, from++) {
      if (covered[from] === 0) continue
      const to = (y >> 1) * coverage.width + (x >> 1)
      const share = 1 / ++counts[to]!
      for (let i = 0; i < channels; i++)
        means[to * channels + i]! += (values[from * channels + i]! - means[to * channels + i]!) * share
    }
  }
  return { means, coverage }
}

/** Fills the gaps from ever coarser copies of the picture, so that they are smooth. */
function fillSmoothly(values: Values, channels: number, coverage: Coverage): void {
  const { width, height, covered } = coverage
  if (covered.length === 1 || !covered.includes(0)) return
  const { means, coverage: coarse } = shrink(values, channels, coverage)
  fillSmoothly(means, channels, coarse)
  const rounding = values instanceof Uint8Array ? 0.5 : 0
  const beside = (at: number, length: number) =>
    Math.max(0, Math.min(length - 1, (at >> 1) + (at & 1) * 2 - 1))
  for (let y = 0, to = 0; y < height; y++) {
    const [near, far] = [(y >> 1) * coarse.width, beside(y, coarse.height) * coarse.width]
    for (let x = 0; x < width; x++, to++) {
      if (covered[to] !== 0) continue
      const own = x >> 1
      const other = beside(x, coarse.width)
      for (let i = 0; i < channels; i++) {
        const sides = means[(near + other) * channels + i]! + means[(far + own) * channels + i]!
        const sum = 9 * means[(near + own) * channels + i]! + 3 * sides + means[(far + other) * channels + i]!
        values[to * channels + i] = sum / 16 + rounding
      }
    }
  }
}

/** Repeats the outermost texels once, since filtering reads that far. */
function addRing(values: Values, channels: number, { width, height, covered }: Coverage): Coverage {
  const rim: number[] = []
  for (let at = 0; at < covered.length; at++) {
    if (covered[at] === 0) continue
    const isInner = at > width && at < covered.length - width - 1
    if (!isInner || !(covered[at - 1]! & covered[at + 1]! & covered[at - width]! & covered[at + width]!))
      rim.push(at)
  }
  const grown = covered.slice()
  // The straight steps come first, so a gap takes the nearest texel.
  for (const step of neighbourSteps(width)) {
    for (const from of rim) {
      const to = from + step
      if (grown[to] !== 0 || Math.abs((to % width) - (from % width)) > 1) continue
      for (let i = 0; i < channels; i++) values[to * channels + i] = values[from * channels + i]!
      grown[to] = 1
    }
  }
  return { width, height, covered: grown }
}

/** Fills every texel that is not covered, in place: no seam shows in a mipmap, and the gaps compress well. */
export function pad(values: Values, channels: number, coverage: Coverage): void {
  fillSmoothly(values, channels, addRing(values, channels, coverage))
}

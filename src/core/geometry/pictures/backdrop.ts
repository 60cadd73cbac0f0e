import { createRaster, type Pixels, type Raster } from './raster.js'

/** A pixel of the border: its place from -1 to 1 across the picture, and its colour from 0 to 1. */
interface Sample {
  x: number
  y: number
  color: number[]
}

/** A colour channel that changes evenly across the picture, as a lit wall or a gradient does. */
interface Ramp {
  middle: number
  perX: number
  perY: number
}

const CHANNELS = [0, 1, 2]
const SAMPLES_PER_SIDE = 128
const FITTING_ROUNDS = 6
/** A border pixel this far from the backdrop is taken for the subject, and has no say in the fit. */
const OUTLIER = 0.08
/** Any two plain sides that face each other fit a gradient, so a real one must fit well over half the border. */
const LEAST_GRADIENT_SHARE = 0.7
/** How far the channels of a dimmed pixel may differ in the share of the backdrop's light that they keep. */
const MOST_TINT = 0.09

const place = (index: number, length: number) => (2 * index + 1) / length - 1
const rampAt = ({ middle, perX, perY }: Ramp, x: number, y: number) => middle + perX * x + perY * y
const median = (values: number[]) => Float64Array.from(values).sort()[values.length >> 1]!

/** Pairs from the top and bottom rows, left to right, and then pairs from the sides. */
function borderSamples({ width, height, rgba }: Pixels): Sample[] {
  const sample = (x: number, y: number) => ({
    x: place(x, width),
    y: place(y, height),
    color: CHANNELS.map((channel) => rgba[(y * width + x) * 4 + channel]! / 255),
  })
  const along = (length: number) =>
    Array.from({ length: SAMPLES_PER_SIDE }, (_, i) =>
      Math.round((i * (length - 1)) / (SAMPLES_PER_SIDE - 1)),
    )
  return [
    ...along(width).flatMap((x) => [sample(x, 0), sample(x, height - 1)]),
    ...along(height).flatMap((y) => [sample(0, y), sample(width - 1, y)]),
  ]
}

function misfit(ramps: Ramp[], { x, y, color }: Sample): number {
  return Math.max(...ramps.map((ramp, channel) => Math.abs(color[channel]! - rampAt(ramp, x, y))))
}

const fitting = (ramps: Ramp[], samples: Sample[]) =>
  samples.filter((sample) => misfit(ramps, sample) < OUTLIER)

/** One round of least squares, a coefficient at a time. */
function refine(ramp: Ramp, channel: number, samples: Sample[]): void {
  for (const [key, weightOf] of [
    ['middle', () => 1],
    ['perX', ({ x }: Sample) => x],
    ['perY', ({ y }: Sample) => y],
  ] as const) {
    let [pull, weight] = [0, 1e-9]
    for (const sample of samples) {
      pull += weightOf(sample) * (sample.color[channel]! - rampAt(ramp, sample.x, sample.y))
      weight += weightOf(sample) ** 2
    }
    ramp[key] += pull / weight
  }
}

/** The gradient through one corner of the picture and the two beside it. */
function gradientAt(corner: Sample, corners: Sample[]): Ramp[] {
  const slope = (channel: number, along: 'x' | 'y', shared: 'x' | 'y') => {
    const other = corners.find((at) => at[shared] === corner[shared] && at[along] !== corner[along])
    return other ? (other.color[channel]! - corner.color[channel]!) / (other[along] - corner[along]) : 0
  }
  return corner.color.map((value, channel) => {
    const [perX, perY] = [slope(channel, 'x', 'y'), slope(channel, 'y', 'x')]
    return { middle: value - perX * corner.x - perY * corner.y, perX, perY }
  })
}

/** The plain colour or gradient that most of the border has. */
function guessBackdrop(samples: Sample[]): Ramp[] {
  const cornerness = ({ x, y }: Sample) => (x * y) ** 4
  const corners = [0, 1, 2 * SAMPLES_PER_SIDE - 2, 2 * SAMPLES_PER_SIDE - 1].map((i) => samples[i]!)
  const plain = ({ color }: Sample) => color.map((middle) => ({ middle, perX: 0, perY: 0 }))
  const guesses = [
    ...samples.filter((_, i) => i % 17 === 0).map(plain),
    ...corners
      .map((corner) => gradientAt(corner, corners))
      .filter((ramps) => fitting(ramps, samples).length > samples.length * LEAST_GRADIENT_SHARE),
  ]
  // Corners count for more: a tightly cropped subject can fill most of the border, but seldom those.
  const votes = guesses.map((ramps) =>
    fitting(ramps, samples).reduce((sum, sample) => sum + 0.1 + cornerness(sample), 0),
  )
  return guesses[votes.indexOf(Math.max(...votes))]!
}

export interface Backdrop {
  /** How far each pixel's colour is from the backdrop's, from 0 to 1. */
  contrast: Raster
  /** 1 for each pixel that has the backdrop's own colour, only darker. */
  isDimmed: Uint8Array
  /** The usual contrast of the backdrop's own grain. */
  noise: number
  /** The share of the border that is backdrop. */
  borderShare: number
}

/** Learns the background from the border of an opaque picture. */
export function measureBackdrop(pixels: Pixels): Backdrop {
  const samples = borderSamples(pixels)
  const ramps = guessBackdrop(samples)
  let plain = samples
  for (let round = 0; round < FITTING_ROUNDS; round++) {
    plain = fitting(ramps, samples)
    for (const channel of CHANNELS) refine(ramps[channel]!, channel, plain)
  }

  const { width, height, rgba } = pixels
  const contrast = createRaster(width, height)
  const isDimmed = new Uint8Array(width * height)
  for (let y = 0, i = 0; y < height; y++) {
    for (let x = 0; x < width; x++, i++) {
      let darkest = Infinity
      let lightest = 0
      for (let channel = 0; channel < 3; channel++) {
        const value = rgba[i * 4 + channel]! / 255
        const expected = rampAt(ramps[channel]!, place(x, width), place(y, height))
        contrast.values[i] = Math.max(contrast.values[i]!, Math.abs(value - expected))
        // A channel with next to no light has none to lose.
        if (expected < 0.1 && value < 0.1) continue
        darkest = Math.min(darkest, value / expected)
        lightest = Math.max(lightest, value / expected)
      }
      if (lightest < 1 && lightest - darkest < MOST_TINT) isDimmed[i] = 1
    }
  }
  const noise = median(plain.map((sample) => misfit(ramps, sample)))
  return { contrast, isDimmed, noise, borderShare: plain.length / samples.length }
}

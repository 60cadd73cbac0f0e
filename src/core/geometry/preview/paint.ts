import { createOcclusion } from './occlusion.js'
import { NOTHING, type Visibility } from './rasterize.js'
import { Shader, type Surface } from './shade.js'
import type { View } from './views.js'

const BACKDROP_TOP = [236, 239, 244]
const BACKDROP_BOTTOM = [208, 215, 226]

/** A view's square of the sheet. */
export interface Tile {
  rgb: Uint8ClampedArray
  /** The place in `rgb` of its first pixel, and the distance from one row to the next. */
  start: number
  stride: number
  side: number
}

/** Turns the samples of one view into anti-aliased pixels. */
export class Painter {
  private readonly shader: Shader
  private readonly occlusionAt: (sample: number) => number
  private readonly perSide: number
  /** The steps from a pixel's first sample to each of its samples. */
  private readonly everySample: Int32Array
  /** One from each row and column. Away from the silhouette that smooths as well, for a fraction of the shading. */
  private readonly sparseSamples: Int32Array
  private readonly sum = new Float64Array(3)

  constructor(
    private readonly tile: Tile,
    view: View,
    private readonly surfaces: Surface[],
    private readonly visibility: Visibility,
  ) {
    const { side } = visibility
    const perSide = (this.perSide = side / tile.side)
    this.shader = new Shader(view)
    this.occlusionAt = createOcclusion(visibility)
    this.everySample = Int32Array.from(
      { length: perSide ** 2 },
      (_, i) => Math.floor(i / perSide) * side + (i % perSide),
    )
    this.sparseSamples = Int32Array.from(
      { length: perSide },
      (_, row) => row * side + ((row * (perSide - 1)) % perSide),
    )
  }

  paintRow(row: number): void {
    const { tile, perSide, everySample, sum } = this
    const { side, parts } = this.visibility
    const backdrop = Float64Array.from(
      BACKDROP_TOP,
      (top, i) => top + ((BACKDROP_BOTTOM[i]! - top) * row) / tile.side,
    )
    for (let column = 0, to = tile.start + row * tile.stride; column < tile.side; column++) {
      const first = (row * side + column) * perSide
      let empty = 0
      for (let i = 0; i < everySample.length; i++) if (parts[first + everySample[i]!] === NOTHING) empty++

      const samples = empty === 0 ? this.sparseSamples : everySample
      for (let channel = 0; channel < 3; channel++) sum[channel] = backdrop[channel]! * empty
      if (empty < everySample.length) this.addSamples(first, samples)
      for (let channel = 0; channel < 3; channel++) tile.rgb[to++] = sum[channel]! / samples.length
    }
  }

  private addSamples(first: number, samples: Int32Array): void {
    const { shader, sum } = this
    const { side, parts, corners } = this.visibility
    for (let i = 0; i < samples.length; i++) {
      const at = first + samples[i]!
      if (parts[at] === NOTHING) continue
      shader.shade(this.surfaces[parts[at]!]!, corners[at]!, at % side, Math.floor(at / side))
      const exposure = 255 * this.occlusionAt(at)
      for (let channel = 0; channel < 3; channel++) sum[channel]! += shader.colour[channel]! * exposure
    }
  }
}

import type { Context } from '../../base/context.js'
import { loadSurfaces, type Surface } from '../bake/surface.js'
import type { Mesh, Vector } from '../mesh.js'
import type { Pixels } from '../pictures/raster.js'
import { type Camera, project } from './camera.js'
import { createOcclusion } from './occlusion.js'
import { clearVisibility, createVisibility, NOTHING, rasterize, type Visibility } from './rasterize.js'
import { Shader } from './shade.js'

/** For a part that has no colour of its own. */
const CLAY: Vector = [0.8, 0.72, 0.62]

export interface RenderOptions {
  /** The width and height in pixels. */
  side: number
  /** Along each side of a pixel. */
  samples?: number
  /** Without light, each pixel has the surface's own colour. */
  isLit?: boolean
}

/** The surfaces that a mesh is drawn from. With `clay`, all of it is one plain colour. */
export async function prepareScene(context: Context, mesh: Mesh, detail: number, clay = false) {
  const parts = clay ? mesh.parts.map(({ colors, material, ...shape }) => shape) : mesh.parts
  return (await loadSurfaces(context, { parts }, detail)).map((surface): Surface => {
    const isBare = !surface.texels && !surface.part.colors && surface.tint.every((value) => value === 1)
    return isBare ? { ...surface, tint: CLAY } : surface
  })
}

/** Draws one view after another, in the same working memory. */
export class Renderer {
  private readonly visibility: Visibility
  private readonly screens: Float32Array[]
  /** The steps from a pixel's first sample to each of its samples. */
  private readonly everySample: Int32Array
  /** One from each row and column. Away from the silhouette that smooths as well, for a fraction of the shading. */
  private readonly sparseSamples: Int32Array
  private readonly options: Required<RenderOptions>

  constructor(
    private readonly surfaces: Surface[],
    { side, samples = 2, isLit = true }: RenderOptions,
  ) {
    const stride = side * samples
    this.options = { side, samples, isLit }
    this.visibility = createVisibility(stride)
    this.screens = surfaces.map(({ part }) => new Float32Array(part.positions.length))
    this.everySample = Int32Array.from(
      { length: samples ** 2 },
      (_, i) => Math.floor(i / samples) * stride + (i % samples),
    )
    this.sparseSamples = Int32Array.from(
      { length: samples },
      (_, row) => row * stride + ((row * (samples - 1)) % samples),
    )
  }

  /** The view, on a clear background. */
  render(camera: Camera): Pixels {
    const { visibility, surfaces, screens } = this
    const { side, isLit } = this.options
    clearVisibility(visibility)
    for (const [number, { part }] of surfaces.entries()) {
      project(part.positions, camera, visibility.side, screens[number]!)
      rasterize(screens[number]!, part.indices, number, visibility)
    }
    const rgba = new Uint8ClampedArray(side * side * 4)
    const shader = new Shader(camera, visibility.side, isLit)
    const lightAt = isLit ? createOcclusion(visibility) : () => 1
    for (let row = 0; row < side; row++) this.renderRow(row, shader, lightAt, rgba)
    return { width: side, height: side, rgba: new Uint8Array(rgba.buffer) }
  }

  private renderRow(
    row: number,
    shader: Shader,
    lightAt: (sample: number) => number,
    rgba: Uint8ClampedArray,
  ) {
    const { everySample, surfaces, screens, options } = this
    const { side, parts, corners } = this.visibility
    const { color } = shader
    for (let column = 0, to = row * options.side * 4; column < options.side; column++, to += 4) {
      const first = (row * side + column) * options.samples
      let filled = 0
      for (let i = 0; i < everySample.length; i++) if (parts[first + everySample[i]!] !== NOTHING) filled++
      if (filled === 0) continue

      const samples = filled === everySample.length ? this.sparseSamples : everySample
      const share = 255 / Math.min(filled, samples.length)
      let [red, green, blue] = [0, 0, 0]
      for (let i = 0; i < samples.length; i++) {
        const at = first + samples[i]!
        const part = parts[at]!
        if (part === NOTHING) continue
        shader.shade(surfaces[part]!, screens[part]!, corners[at]!, at % side, Math.floor(at / side))
        const exposure = share * lightAt(at)
        red += color[0]! * exposure
        green += color[1]! * exposure
        blue += color[2]! * exposure
      }
      rgba[to] = red
      rgba[to + 1] = green
      rgba[to + 2] = blue
      rgba[to + 3] = (255 * filled) / everySample.length
    }
  }
}

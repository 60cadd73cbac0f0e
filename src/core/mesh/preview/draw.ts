import { setImmediate as breathe } from 'node:timers/promises'

import sharp from 'sharp'

import type { Context } from '../../context.js'
import type { Mesh } from '../mesh.js'
import { drawLabels } from './labels.js'
import { createOcclusion } from './occlusion.js'
import { clearVisibility, createVisibility, NOTHING, rasterize, type Visibility } from './rasterize.js'
import { prepareSurface, Shader, type Surface } from './shade.js'
import { decodeTextures } from './textures.js'
import { frameViews, project, type View } from './views.js'

const BACKDROP_TOP = [236, 239, 244]
const BACKDROP_BOTTOM = [208, 215, 226]

/** A view's square of the sheet. */
interface Tile {
  rgb: Uint8ClampedArray
  /** The place in `rgb` of its first pixel, and the distance from one row to the next. */
  start: number
  stride: number
  side: number
}

/** Averages each pixel's samples. Those in a row that show one triangle share one shading. */
function paintTile(tile: Tile, view: View, surfaces: Surface[], visibility: Visibility): void {
  const { side, parts, corners } = visibility
  const perSide = side / tile.side
  const shader = new Shader(view)
  const occlusionAt = createOcclusion(visibility)
  const sum = new Float64Array(3)

  /** Adds up the colours of the samples that show the mesh, and gives their number. */
  const gather = (left: number, top: number) => {
    let covered = 0
    let shaded = -1
    sum[0] = sum[1] = sum[2] = 0
    for (let y = top; y < top + perSide; y++) {
      for (let x = left, at = y * side + left; x < left + perSide; x++, at++) {
        if (parts[at] === NOTHING) continue
        if (shaded < y * side || corners[at] !== corners[shaded] || parts[at] !== parts[shaded]) {
          shader.shade(surfaces[parts[at]!]!, corners[at]!, x, y)
          shaded = at
        }
        const exposure = occlusionAt(at)
        for (let channel = 0; channel < 3; channel++) sum[channel]! += shader.colour[channel]! * exposure
        covered++
      }
    }
    return covered
  }

  for (let row = 0; row < tile.side; row++) {
    const backdrop = BACKDROP_TOP.map((top, i) => top + ((BACKDROP_BOTTOM[i]! - top) * row) / tile.side)
    for (let column = 0; column < tile.side; column++) {
      const share = gather(column * perSide, row * perSide) / perSide ** 2
      for (let channel = 0; channel < 3; channel++) {
        tile.rgb[tile.start + row * tile.stride + column * 3 + channel] =
          (sum[channel]! * 255) / perSide ** 2 + backdrop[channel]! * (1 - share)
      }
    }
  }
}

/** Four labelled views of the mesh, two by two, as a PNG that is `size` pixels square. */
export async function drawPreview(context: Context, mesh: Mesh, size: number): Promise<Buffer> {
  const textures = await decodeTextures(context, mesh, 2 * size)
  const surfaces = mesh.parts.map((part) => prepareSurface(part, textures))
  const cameras = frameViews(mesh)
  const side = Math.ceil(size / 2)
  const stride = side * 2 * 3
  const rgb = new Uint8ClampedArray(stride * side * 2)
  const visibility = createVisibility(side * (size > 1024 ? 2 : 3))

  for (const [index, camera] of cameras.entries()) {
    // Between views, a cancel or another tool call gets its turn.
    await breathe(undefined, { signal: context.signal })
    clearVisibility(visibility)
    for (const [number, { part, screen }] of surfaces.entries()) {
      project(part.positions, camera, visibility.side, screen)
      rasterize(screen, part.indices, number, visibility)
    }
    const start = (index >> 1) * side * stride + (index & 1) * side * 3
    paintTile({ rgb, start, stride, side }, camera, surfaces, visibility)
  }

  return sharp(rgb, { raw: { width: side * 2, height: side * 2, channels: 3 } })
    .extract({ left: 0, top: 0, width: size, height: size })
    .composite([
      {
        input: drawLabels(
          cameras.map(({ label }) => label),
          size,
        ),
      },
    ])
    .removeAlpha()
    .png({ adaptiveFiltering: true })
    .toBuffer()
}

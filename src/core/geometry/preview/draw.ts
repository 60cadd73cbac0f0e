import { setImmediate as breathe } from 'node:timers/promises'

import sharp from 'sharp'

import type { Context } from '../../base/context.js'
import { type Axis, countTriangles, type Mesh, upAxisOf } from '../mesh.js'
import { moveMesh, turnUp } from '../shape/transform.js'
import { drawLabels } from './labels.js'
import { Painter } from './paint.js'
import { clearVisibility, createVisibility, rasterize } from './rasterize.js'
import { prepareSurface } from './shade.js'
import { decodeTextures } from './textures.js'
import { frameViews, project } from './views.js'

/** Along each side of a pixel. A large picture or a dense mesh would take far longer with 3, for little gain. */
function samplesPerSide(mesh: Mesh, size: number): number {
  return size > 1024 || countTriangles(mesh) > 500_000 ? 2 : 3
}

/** Four labelled views of the mesh, two by two, as a PNG that is `size` pixels square. */
export async function drawPreview(
  context: Context,
  source: Mesh,
  size: number,
  inputUp: Axis = upAxisOf(source),
): Promise<Buffer> {
  const mesh = moveMesh(source, turnUp(inputUp, 'y'))
  const textures = await decodeTextures(context, mesh, 2 * size)
  const surfaces = mesh.parts.map((part) => prepareSurface(part, textures))
  const cameras = frameViews(mesh, inputUp)
  const side = Math.ceil(size / 2)
  const stride = side * 2 * 3
  const rgb = new Uint8ClampedArray(stride * side * 2)
  const visibility = createVisibility(side * samplesPerSide(mesh, size))

  for (const [index, camera] of cameras.entries()) {
    // Between views, a cancel or another tool call gets its turn.
    await breathe(undefined, { signal: context.signal })
    clearVisibility(visibility)
    for (const [number, { part, screen }] of surfaces.entries()) {
      project(part.positions, camera, visibility.side, screen)
      rasterize(screen, part.indices, number, visibility)
    }
    const start = (index >> 1) * side * stride + (index & 1) * side * 3
    const painter = new Painter({ rgb, start, stride, side }, camera, surfaces, visibility)
    for (let row = 0; row < side; row++) painter.paintRow(row)
  }

  return sharp(rgb, { raw: { width: side * 2, height: side * 2, channels: 3 } })
    .extract({ left: 0, top: 0, width: size, height: size })
    .composite([{ input: drawLabels(cameras, size) }])
    .removeAlpha()
    .png({ adaptiveFiltering: true })
    .toBuffer()
}

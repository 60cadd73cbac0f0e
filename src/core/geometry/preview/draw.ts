import { setImmediate as breathe } from 'node:timers/promises'

import type { Context } from '../../base/context.js'
import { countTriangles, type Mesh } from '../mesh.js'
import { prepareScene, Renderer } from './render.js'
import { drawSheet, gridFor, type Tile, toSharp } from './sheet.js'
import { DEFAULT_VIEWS } from './sides.js'
import { type Framing, frameViews } from './views.js'

export interface Drawing extends Framing {
  /** Leave out the mesh's colours. */
  clay?: boolean | undefined
  /** Along each side of a pixel. */
  samples?: number
}

export async function rendererFor(context: Context, mesh: Mesh, side: number, drawing: Drawing = {}) {
  // A large picture or a dense mesh would take far longer with 3 samples, for little gain.
  const usual = side > 2048 ? 1 : side > 512 || countTriangles(mesh) > 500_000 ? 2 : 3
  const { clay, zoom = 1, samples = usual } = drawing
  const renderer = new Renderer(
    await prepareScene(context, mesh, Math.min(8192, Math.ceil(4 * side * zoom)), clay),
    {
      side,
      samples,
    },
  )
  return async (...view: Parameters<Renderer['render']>) => {
    // Between views, a cancel or another tool call gets its turn.
    await breathe(undefined, { signal: context.signal })
    return renderer.render(...view)
  }
}

/** Views of the mesh, as a PNG that is `size` pixels wide. A single view has no label and a clear background. */
export async function drawPreview(
  context: Context,
  mesh: Mesh,
  size: number,
  drawing: Drawing = {},
): Promise<Buffer> {
  const count = (drawing.views ?? DEFAULT_VIEWS).length
  const render = await rendererFor(context, mesh, gridFor(count, size).side, drawing)
  const tiles: Tile[] = []
  for (const camera of frameViews(mesh, drawing, count > 1))
    tiles.push({ label: camera.label, pixels: await render(camera) })
  const image = count > 1 ? drawSheet(tiles, size) : toSharp(tiles[0]!.pixels)
  return image.png({ adaptiveFiltering: true }).toBuffer()
}

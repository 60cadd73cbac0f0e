import type { Sharp } from 'sharp'

import type { Context } from '../../base/context.js'
import { compareWithPicture, reportFit } from '../fit/check.js'
import type { Mesh } from '../mesh.js'
import type { FitReport } from '../paint/options.js'
import { toPixels } from '../pictures/decode.js'
import type { Pixels } from '../pictures/raster.js'
import { type Drawing, rendererFor } from './draw.js'
import { drawSheet, gridFor, type Tile, toSharp } from './sheet.js'
import { frameViews, zoomIn } from './views.js'

/** The picture at the top left of a square, as a fitted camera sees it, zoomed as the mesh is. */
async function drawPicture(
  picture: Sharp,
  side: number,
  { zoom = 1, at = [0.5, 0.5] }: Drawing,
  shift: number[],
): Promise<Pixels> {
  const { width, height, rgba: source } = await toPixels(picture, Math.ceil(side * zoom))
  const longest = Math.max(width, height)
  const span = Math.max(1, Math.round(longest / zoom))
  const [left, top] = at.map((share, axis) => Math.round((share - shift[axis]!) * longest - span / 2)) as [
    number,
    number,
  ]
  const rgba = new Uint8Array(span * span * 4)
  const [first, end] = [Math.max(0, left), Math.min(width, left + span)]
  for (let y = Math.max(0, top); y < Math.min(height, top + span) && first < end; y++)
    rgba.set(
      source.subarray((y * width + first) * 4, (y * width + end) * 4),
      ((y - top) * span + first - left) * 4,
    )
  const resized = await toSharp({ width: span, height: span, rgba }).resize(side, side).raw().toBuffer()
  return { width: side, height: side, rgba: resized }
}

/** The picture, the mesh from the camera that fits it, and then any views that are asked for. */
export async function drawComparison(
  context: Context,
  mesh: Mesh,
  picture: Sharp,
  size: number,
  drawing: Drawing,
): Promise<{ png: Buffer; fit?: FitReport }> {
  const { views = [] } = drawing
  const sighting = await compareWithPicture(context, mesh, picture)
  for (const problem of sighting?.problems ?? []) context.warn(problem)
  if (!sighting) {
    const message =
      'The picture has no clear subject to fit a camera to, so the mesh is shown from the front.'
    context.warn({ code: 'BUSY_BACKGROUND', message })
  }

  // A picture that is not square is shown in the middle of its tile.
  const { width, height } = await toPixels(picture, 512)
  const shift = [width, height].map((length) => (1 - length / Math.max(width, height)) / 2)
  const fit = sighting && reportFit(sighting.fit)
  const inputUp = drawing.inputUp ?? (sighting?.isClear ? sighting.fit.pose.up : undefined)
  const cameras = frameViews(
    mesh,
    { ...drawing, inputUp, views: sighting ? views : ['front', ...views] },
    true,
  )
  if (sighting && fit) {
    const { camera } = sighting.fit
    const centred = zoomIn(
      { ...camera, centre: [camera.centre[0] + shift[0]!, camera.centre[1] + shift[1]!] },
      drawing,
    )
    cameras.unshift({ ...centred, label: `fit ${Math.round(fit.match * 100)}% ${fit.yaw}:${fit.pitch}` })
  }

  const { side } = gridFor(cameras.length + 1, size)
  const render = await rendererFor(context, mesh, side, drawing)
  const tiles: Tile[] = [{ label: 'picture', pixels: await drawPicture(picture, side, drawing, shift) }]
  for (const camera of cameras) tiles.push({ label: camera.label, pixels: await render(camera) })
  tiles[1]!.isFailed = Boolean(sighting?.problems.length)
  return {
    png: await drawSheet(tiles, size).png({ adaptiveFiltering: true }).toBuffer(),
    ...(fit && { fit }),
  }
}

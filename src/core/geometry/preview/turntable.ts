import sharp from 'sharp'

import type { Context } from '../../base/context.js'
import { type Mesh, upAxisOf } from '../mesh.js'
import { combine, dot } from '../shape/vectors.js'
import { type Camera, frameMesh, frontOf, orient } from './camera.js'
import { type Drawing, rendererFor } from './draw.js'
import { anglesOf } from './sides.js'
import { zoomIn } from './views.js'

const FRAMES = 48
const FRAME_MS = 80

/** One turn of the mesh, from its first view, as an animated WebP with a clear background. */
export async function drawTurntable(
  context: Context,
  mesh: Mesh,
  side: number,
  drawing: Drawing,
): Promise<Buffer> {
  const { views: [start = { yaw: 0, pitch: 15 }] = [], inputUp = upAxisOf(mesh) } = drawing
  const [{ yaw, pitch }, front] = [anglesOf(start), frontOf(inputUp)]
  const { target } = frameMesh(mesh, front)
  const views = Array.from({ length: FRAMES }, (_, frame) =>
    frameMesh(mesh, orient({ yaw: yaw - (360 * frame) / FRAMES, pitch }, front)),
  )
  // Every frame has one target and one scale, so that the mesh turns on the spot.
  const extentAround = (view: Camera) => {
    const offset = combine([1, view.target], [-1, target])
    return view.extent + 2 * Math.max(Math.abs(dot(offset, view.right)), Math.abs(dot(offset, view.up)))
  }
  const extent = Math.max(...views.map(extentAround))

  const render = await rendererFor(context, mesh, side, { ...drawing, samples: 2 })
  const frames = Buffer.alloc(side * side * 4 * FRAMES)
  for (const [frame, view] of views.entries()) {
    const { rgba } = await render(zoomIn({ ...view, target, extent }, drawing))
    frames.set(rgba, frame * rgba.length)
  }
  return sharp(frames, { raw: { width: side, height: side * FRAMES, channels: 4, pageHeight: side } })
    .webp({ quality: 75, effort: 2, loop: 0, delay: Array.from(views, () => FRAME_MS) })
    .toBuffer()
}

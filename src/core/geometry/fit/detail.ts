import sharp from 'sharp'

import type { Context } from '../../base/context.js'
import type { Mesh } from '../mesh.js'
import { blur, createRaster, distanceTo, type Pixels, type Raster, withValues } from '../pictures/raster.js'
import type { Camera } from '../preview/camera.js'
import { prepareScene, Renderer } from '../preview/render.js'
import { cameraOnCut, type Pictured } from './picture.js'

const SIDE = 144
/** In pixels. The outline itself is left out, since it is matched already. */
const MARGIN = 2
/** Of 255. Edges much fainter than this, such as a sphere's facets, tell nothing. */
const FAINT = 6

/** The edges inside an outline, as vectors at twice their angle, so that dark to light equals light to dark. */
function edgesOf({ rgba }: Pixels): Raster[] {
  const edges = [createRaster(SIDE, SIDE), createRaster(SIDE, SIDE)] as const
  const depth = distanceTo(edges[0], (at) => rgba[at * 4 + 3]! < 250)
  for (let at = SIDE; at < SIDE * (SIDE - 1); at++) {
    if (depth[at]! <= MARGIN) continue
    let [xx, yy, xy] = [0, 0, 0]
    for (let i = at * 4; i < at * 4 + 3; i++) {
      const [x, y] = [rgba[i + 4]! - rgba[i - 4]!, rgba[i + SIDE * 4]! - rgba[i - SIDE * 4]!]
      xx += (x * x) / 3
      yy += (y * y) / 3
      xy += (x * y) / 3
    }
    // Strong edges count for little more than clear ones.
    const strength = xx + yy + FAINT ** 2 * 4
    edges[0].values[at] = (xx - yy) / strength
    edges[1].values[at] = (2 * xy) / strength
  }
  for (const raster of edges) {
    blur(raster, 1)
    // Any long thing has edges along its length. Only where they lie tells one from another.
    const drift = withValues(raster, raster.values.slice())
    blur(drift, 6)
    for (let at = 0; at < depth.length; at++)
      raster.values[at] = depth[at]! > MARGIN ? raster.values[at]! - drift.values[at]! : 0
  }
  return [...edges]
}

function sumOfProducts(a: Raster[], b: Raster[]): number {
  let sum = 0
  for (const [i, { values }] of a.entries())
    for (let at = 0; at < values.length; at++) sum += values[at]! * b[i]!.values[at]!
  return sum
}

/**
 * Gives a function that says how well the creases and colours of the mesh, from a camera, follow the edges inside the
 * subject: from about 0 to 1. A front and a back have much the same outline, and this tells them apart.
 */
export async function createDetailMatcher(context: Context, mesh: Mesh, pictured: Pictured) {
  const { pixels, coverage, gaps } = pictured
  const side = pixels.width
  const square = pixels.rgba.slice()
  for (let at = 0; at < side * side; at++)
    square[at * 4 + 3] = coverage.values[at]! >= 0.5 || gaps?.values[at] ? 255 : 0
  const rgba = await sharp(square, { raw: { width: side, height: side, channels: 4 } })
    .resize(SIDE, SIDE, { kernel: 'linear' })
    .raw()
    .toBuffer()
  const wanted = edgesOf({ width: SIDE, height: SIDE, rgba })
  const renderer = new Renderer(await prepareScene(context, mesh, 512), { side: SIDE })
  return (camera: Camera) => {
    const drawn = edgesOf(renderer.render(cameraOnCut(camera, pictured)))
    const [own, others] = [drawn, wanted].map((edges) => sumOfProducts(edges, edges) + 1)
    return sumOfProducts(drawn, wanted) / Math.sqrt(own! * others!)
  }
}

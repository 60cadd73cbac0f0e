import sharp from 'sharp'

import { toLinear } from '../../dist/core/geometry/color.js'
import { frameMesh, orient } from '../../dist/core/geometry/preview/camera.js'
import { prepareScene, Renderer } from '../../dist/core/geometry/preview/render.js'
import { bareContext } from './drawings.js'

export const [ORANGE, BLUE, GREEN, BLACK] = [
  [240, 120, 20],
  [30, 60, 220],
  [30, 170, 60],
  [10, 10, 10],
]

/** A closed ellipsoid. `colorAt` gives the sRGB colour for a point of the unit sphere. */
export function blob(radii, centre, colorAt, rows = 20) {
  const [positions, colors, indices] = [[], [], []]
  const columns = 2 * rows
  for (let row = 0; row <= rows; row++) {
    for (let column = 0; column < columns; column++) {
      const [down, round] = [(Math.PI * row) / rows, (2 * Math.PI * column) / columns]
      const point = [Math.sin(down) * Math.sin(round), Math.cos(down), Math.sin(down) * Math.cos(round)]
      positions.push(...point.map((value, axis) => value * radii[axis] + centre[axis]))
      if (colorAt) colors.push(...colorAt(...point).map((value) => toLinear(value / 255)), 1)
      const [here, next] = [row * columns + column, row * columns + ((column + 1) % columns)]
      if (row < rows - 1) indices.push(here, here + columns, next + columns)
      if (row > 0 && row < rows) indices.push(here, next + columns, next)
    }
  }
  return {
    positions: Float32Array.from(positions),
    indices: Uint32Array.from(indices),
    ...(colorAt && { colors: Float32Array.from(colors) }),
  }
}

export const withEyes = (x, y, z) => (z > 0 && Math.hypot(Math.abs(x) - 0.4, y - 0.2) < 0.2 ? BLACK : ORANGE)

/** A figure that faces +Z and holds one arm out: an orange head with two eyes and a nose, a blue body and green legs. */
export function doll(rows) {
  const parts = [
    blob([0.3, 0.3, 0.3], [0, 0.7, 0], withEyes, rows),
    blob([0.06, 0.06, 0.14], [0, 0.63, 0.3], () => ORANGE, rows),
    blob([0.32, 0.45, 0.24], [0, 0, 0], () => BLUE, rows),
    blob([0.3, 0.08, 0.08], [0.5, 0.2, 0.05], () => BLUE, rows),
    ...[-0.16, 0.16].flatMap((x) => [
      blob([0.1, 0.35, 0.1], [x, -0.6, 0], () => GREEN, rows),
      blob([0.1, 0.07, 0.22], [x, -0.92, 0.12], () => GREEN, rows),
    ]),
  ]
  return { parts }
}

/** A fish that swims along X, with a blue spot on each flank. */
export function fish() {
  const spotted = (x, y) => (Math.hypot((x - 0.3) * 2.5, y) < 0.35 ? BLUE : ORANGE)
  return {
    parts: [
      blob([1, 0.4, 0.25], [0, 0, 0], spotted, 32),
      blob([0.15, 0.4, 0.05], [-1, 0.1, 0], () => ORANGE),
      blob([0.25, 0.25, 0.04], [0.3, 0.42, 0], () => ORANGE),
    ],
  }
}

export const grey = ({ parts }) => ({
  parts: parts.map(({ positions, indices }) => ({ positions, indices })),
})

/** A camera with some perspective. */
export function cameraAt(mesh, angles) {
  const camera = frameMesh(mesh, orient(angles), 0.75)
  return { ...camera, closeness: 0.5 / camera.extent }
}

export async function render(mesh, camera, { side = 256, isLit = false } = {}) {
  return new Renderer(await prepareScene(bareContext(), mesh, 2048), { side, isLit }).render(camera)
}

/** The mesh from these angles, as a sharp pipeline with a clear background. */
export async function photograph(mesh, angles = { yaw: 0, pitch: 0 }, options = {}) {
  const { width, height, rgba } = await render(mesh, cameraAt(mesh, angles), options)
  return sharp(
    await sharp(rgba, { raw: { width, height, channels: 4 } })
      .png()
      .toBuffer(),
  )
}

import type { Axis, Mesh, Vector } from '../mesh.js'
import type { Matrix } from '../shape/transform.js'
import { combine, dot, unit } from '../shape/vectors.js'

/** In degrees. The camera goes `yaw` round to its right from the front, `pitch` upward, and then rolls. */
export interface Angles {
  yaw: number
  pitch: number
  roll?: number
}

/** Three unit vectors in the mesh's space. */
export interface Orientation {
  right: Vector
  up: Vector
  /** From the mesh to the camera. */
  toward: Vector
}

/** A camera with a square view. */
export interface Camera extends Orientation {
  /** The point that it looks at. */
  target: Vector
  /** Where the target shows, as shares of the view from its top left. */
  centre: [x: number, y: number]
  /** The length that fills the view, at the target. */
  extent: number
  /** One over the distance to the target. With 0 there is no perspective. */
  closeness: number
}

/** The front view of a mesh, for each axis that may be up in it. */
// prettier-ignore
export const FRONTS: Record<Axis, Orientation> = {
  x: { right: [0, -1, 0], up: [1, 0, 0], toward: [0, 0, 1] },
  y: { right: [1, 0, 0], up: [0, 1, 0], toward: [0, 0, 1] },
  z: { right: [1, 0, 0], up: [0, 0, 1], toward: [0, -1, 0] },
}

/** Turns `from` toward `to`, and `to` along with it. */
function rotate(from: Vector, to: Vector, degrees: number): [Vector, Vector] {
  const [sin, cos] = [Math.sin((degrees * Math.PI) / 180), Math.cos((degrees * Math.PI) / 180)]
  return [combine([cos, from], [sin, to]), combine([cos, to], [-sin, from])]
}

export function orient({ yaw, pitch, roll = 0 }: Angles, front = FRONTS.y): Orientation {
  const [level, levelRight] = rotate(front.toward, front.right, yaw)
  const [toward, unrolled] = rotate(level, front.up, pitch)
  const [right, up] = rotate(levelRight, unrolled, roll)
  return { right, up, toward }
}

export function frontOf(up: Axis | `-${Axis}`): Orientation {
  const front = FRONTS[up.at(-1) as Axis]
  return up.startsWith('-') ? orient({ yaw: 0, pitch: 0, roll: 180 }, front) : front
}

function rangeAlong({ parts }: Mesh, [x, y, z]: Vector): { middle: number; length: number } {
  let min = Infinity
  let max = -Infinity
  for (const { positions } of parts) {
    for (let i = 0; i < positions.length; i += 3) {
      const along = positions[i]! * x + positions[i + 1]! * y + positions[i + 2]! * z
      if (along < min) min = along
      if (along > max) max = along
    }
  }
  return { middle: (min + max) / 2, length: max - min }
}

/** A camera without perspective, in the middle of whose view the mesh fills the share `fill`. */
export function frameMesh(mesh: Mesh, { right, up, toward }: Orientation, fill = 0.94): Camera {
  const [across, upward] = [rangeAlong(mesh, right), rangeAlong(mesh, up)]
  const target = combine(
    [across.middle, right],
    [upward.middle, up],
    [rangeAlong(mesh, toward).middle, toward],
  )
  const extent = (Math.max(across.length, upward.length) || 1) / fill
  return { right, up, toward, target, centre: [0.5, 0.5], extent, closeness: 0 }
}

/** The camera that sees the same of a mesh that `matrix` has turned, scaled evenly and shifted. */
export function moveCamera(camera: Camera, matrix: Matrix): Camera {
  const column = (at: number) => matrix.slice(at * 4, at * 4 + 3) as Vector
  const turn = ([x, y, z]: Vector) => combine([x, column(0)], [y, column(1)], [z, column(2)])
  const scale = Math.hypot(...column(0))
  return {
    right: unit(turn(camera.right)),
    up: unit(turn(camera.up)),
    toward: unit(turn(camera.toward)),
    target: combine([1, turn(camera.target)], [1, column(3)]),
    centre: camera.centre,
    extent: camera.extent * scale,
    closeness: camera.closeness / scale,
  }
}

/** Writes each vertex's column, row and nearness, all in samples, for a view that is `side` samples square. */
export function project(positions: Float32Array, camera: Camera, side: number, screen: Float32Array): void {
  const [[rightX, rightY, rightZ], [upX, upY, upZ], [toX, toY, toZ]] = [
    camera.right,
    camera.up,
    camera.toward,
  ]
  const { target, centre, extent, closeness } = camera
  const [across, upward, near] = [
    dot(target, camera.right),
    dot(target, camera.up),
    dot(target, camera.toward),
  ]
  // Samples lie on whole coordinates, so the view begins half a sample before the first.
  const [column, row] = [centre[0] * side - 0.5, centre[1] * side - 0.5]
  for (let i = 0; i < positions.length; i += 3) {
    const x = positions[i]!
    const y = positions[i + 1]!
    const z = positions[i + 2]!
    const nearness = x * toX + y * toY + z * toZ - near
    const scale = side / extent / (1 - nearness * closeness)
    screen[i] = column + (x * rightX + y * rightY + z * rightZ - across) * scale
    screen[i + 1] = row - (x * upX + y * upY + z * upZ - upward) * scale
    screen[i + 2] = nearness * scale
  }
}

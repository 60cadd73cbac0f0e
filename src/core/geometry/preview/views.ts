import type { Axis, Mesh, Vector } from '../mesh.js'

/** An orthographic camera, as three unit vectors in the mesh's space. */
export interface View {
  label: string
  right: Vector
  up: Vector
  /** From the mesh to the camera. */
  toward: Vector
  /** The straight views share one scale, so that lengths can be compared between them. */
  isStraight: boolean
}

function view(label: string, turnDegrees: number, tiltDegrees = 0): View {
  const [turn, tilt] = [(turnDegrees * Math.PI) / 180, (tiltDegrees * Math.PI) / 180]
  const [sinTurn, cosTurn, sinTilt, cosTilt] = [
    Math.sin(turn),
    Math.cos(turn),
    Math.sin(tilt),
    Math.cos(tilt),
  ]
  return {
    label,
    right: [cosTurn, 0, -sinTurn],
    up: [-sinTurn * sinTilt, cosTilt, -cosTurn * sinTilt],
    toward: [sinTurn * cosTilt, sinTilt, cosTurn * cosTilt],
    isStraight: tiltDegrees === 0,
  }
}

/** Where the front, side and back are in the file's own axes, for each axis that may be up in it. */
const SIDES = { x: ['+Z', '+Y', '-Z'], y: ['+Z', '-X', '-Z'], z: ['-Y', '-X', '+Y'] } as const

/** In reading order. The angled view shows the top and the side that the others do not. */
function viewsFor(fileUp: Axis): View[] {
  const [front, side, back] = SIDES[fileUp]
  return [
    view(`FRONT ${front}`, 0),
    view('ANGLED', 32, 22),
    view(`SIDE ${side}`, -90),
    view(`BACK ${back}`, 180),
  ]
}

/** The share of a view's side that the mesh fills. The rest is margin and label. */
const FILL = 0.84
const CENTRE_HEIGHT = 0.525

export interface Camera extends View {
  /** The middle of what is seen, along `right`, `up` and `toward`. */
  centre: Vector
  /** The length in the mesh's units that fills the view. */
  extent: number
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

/** Aims each view at a mesh that has been turned Y-up, and fits the mesh into it. */
export function frameViews(mesh: Mesh, fileUp: Axis): Camera[] {
  const cameras = viewsFor(fileUp).map((view): Camera => {
    const across = rangeAlong(mesh, view.right)
    const upward = rangeAlong(mesh, view.up)
    const centre: Vector = [across.middle, upward.middle, rangeAlong(mesh, view.toward).middle]
    return { ...view, centre, extent: Math.max(across.length, upward.length) }
  })
  const extent = Math.max(...cameras.filter(({ isStraight }) => isStraight).map((camera) => camera.extent))
  return cameras.map((camera) => (camera.isStraight ? { ...camera, extent } : camera))
}

/** Writes each vertex's column, row and nearness, all in samples, for a view that is `side` samples square. */
export function project(positions: Float32Array, camera: Camera, side: number, screen: Float32Array): void {
  const scale = (side * FILL) / (camera.extent || 1)
  const axes = [
    { axis: camera.right, factor: scale, origin: side / 2 },
    { axis: camera.up, factor: -scale, origin: side * CENTRE_HEIGHT },
    { axis: camera.toward, factor: scale, origin: 0 },
  ]
  for (const [component, { axis, factor, origin }] of axes.entries()) {
    const [x, y, z] = axis
    const centre = camera.centre[component]!
    for (let i = 0; i < positions.length; i += 3) {
      const along = positions[i]! * x + positions[i + 1]! * y + positions[i + 2]! * z
      screen[i + component] = origin + (along - centre) * factor
    }
  }
}

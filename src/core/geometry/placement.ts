import { invalid } from '../base/errors.js'
import { type Finishing, lengthIn } from './finishing.js'
import type { MeshFormat } from './formats.js'
import { AXES, type Axis, type Mesh, MILLIMETRES_PER_UNIT, upAxisOf } from './mesh.js'
import { type Bounds, boundsOf } from './shape/bounds.js'
import { compose, IDENTITY, type Matrix, multiply, placeCopies } from './shape/transform.js'

export type Placement = Finishing & { format: MeshFormat }

/** The turns that bring each axis to Y. */
const TO_Y_UP: Record<Axis, Matrix> = {
  x: [0, 1, 0, 0, -1, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1],
  y: IDENTITY,
  z: [1, 0, 0, 0, 0, 0, -1, 0, 0, 1, 0, 0, 0, 0, 0, 1],
}
const Y_UP_TO_Z_UP: Matrix = [1, 0, 0, 0, 0, 0, 1, 0, 0, -1, 0, 0, 0, 0, 0, 1]

function cannotScale(problem: string, hint: string) {
  return invalid(`The mesh cannot be scaled to that height: ${problem}.`, {
    field: 'height',
    reason: 'cannot_scale',
    hint,
  })
}

/** The up axis of the input, and the one that it is turned to, if it is. */
function axesOf(mesh: Mesh, { printable, up = printable ? 'z' : undefined, inputUp }: Placement) {
  return { inputUp: inputUp ?? upAxisOf(mesh), up }
}

export function placedUpAxis(mesh: Mesh, placement: Placement): Axis {
  const { inputUp, up = inputUp } = axesOf(mesh, placement)
  return up
}

/** The box around a box that `matrix` turns by right angles, scales and moves. */
export function placeBounds({ min, max }: Bounds, matrix: Matrix): Bounds {
  const corners = { positions: Float32Array.from([...min, ...max]), indices: new Uint32Array() }
  return boundsOf({ parts: [placeCopies(corners, [matrix])] })
}

/** The matrix that scales and turns a mesh as asked, and stands a printable one on the ground. */
export function placementMatrix(mesh: Mesh, placement: Placement): Matrix {
  const { format, height, printable } = placement
  const { inputUp, up } = axesOf(mesh, placement)
  const bounds = boundsOf(mesh)
  const inputAxis = AXES.indexOf(inputUp)
  const unit = mesh.unit ? lengthIn(format, { millimetres: MILLIMETRES_PER_UNIT[mesh.unit] }) : 1
  const factor = height === undefined ? unit : lengthIn(format, height) / bounds.size[inputAxis]!
  if (!Number.isFinite(factor)) {
    throw cannotScale(
      `it is flat along ${inputUp.toUpperCase()}`,
      'Name its up axis with --input-up, or give no height.',
    )
  }
  const turn = up ? multiply(up === 'z' ? Y_UP_TO_Z_UP : IDENTITY, TO_Y_UP[inputUp]) : IDENTITY
  const matrix = multiply(turn, compose({ scale: [factor, factor, factor] }))
  const { size } = placeBounds(bounds, matrix)
  if (!size.every(Number.isFinite))
    throw cannotScale('its positions would overflow', 'Give a smaller height.')
  if (!printable || !up) return matrix
  const axis = AXES.indexOf(up)
  return matrix.with(12 + axis, -matrix[inputAxis * 4 + axis]! * bounds.min[inputAxis]!)
}

export function placeMesh(mesh: Mesh, placement: Placement): Mesh {
  const matrix = placementMatrix(mesh, placement)
  const up = placedUpAxis(mesh, placement)
  return { ...mesh, unit: undefined, up, parts: mesh.parts.map((part) => placeCopies(part, [matrix])) }
}

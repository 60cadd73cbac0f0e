import { AXES, type Axis, type Mesh, type Part, type Vector } from '../mesh.js'

/** 4 x 4, column by column, as in glTF. */
export type Matrix = readonly number[]

export const IDENTITY: Matrix = [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1]

export const isIdentity = (matrix: Matrix) => matrix.every((value, at) => value === IDENTITY[at])

export function multiply(a: Matrix, b: Matrix): Matrix {
  return IDENTITY.map((_, at) => {
    const row = at % 4
    const column = at - row
    return (
      a[row]! * b[column]! +
      a[row + 4]! * b[column + 1]! +
      a[row + 8]! * b[column + 2]! +
      a[row + 12]! * b[column + 3]!
    )
  })
}

export type Pose = Partial<Record<'translation' | 'rotation' | 'scale', Iterable<number>>>

export function compose({ translation = [], rotation = [], scale = [] }: Pose): Matrix {
  const [tx = 0, ty = 0, tz = 0] = translation
  const [x = 0, y = 0, z = 0, w = 1] = rotation
  const [sx = 1, sy = 1, sz = 1] = scale
  const k = 2 / (x * x + y * y + z * z + w * w || 1)
  // prettier-ignore
  return [
    (1 - k * (y * y + z * z)) * sx, k * (x * y + z * w) * sx, k * (x * z - y * w) * sx, 0,
    k * (x * y - z * w) * sy, (1 - k * (x * x + z * z)) * sy, k * (y * z + x * w) * sy, 0,
    k * (x * z + y * w) * sz, k * (y * z - x * w) * sz, (1 - k * (x * x + y * y)) * sz, 0,
    tx, ty, tz, 1,
  ]
}

function cofactorsOf(m: Matrix): { cofactors: Matrix; determinant: number } {
  const cross = (a: number, b: number) => [
    m[a + 1]! * m[b + 2]! - m[a + 2]! * m[b + 1]!,
    m[a + 2]! * m[b]! - m[a]! * m[b + 2]!,
    m[a]! * m[b + 1]! - m[a + 1]! * m[b]!,
    0,
  ]
  const cofactors = [...cross(4, 8), ...cross(8, 0), ...cross(0, 4), 0, 0, 0, 0]
  return { cofactors, determinant: m[0]! * cofactors[0]! + m[1]! * cofactors[1]! + m[2]! * cofactors[2]! }
}

/** Undefined for a matrix that flattens. */
export function invert(m: Matrix): Matrix | undefined {
  const { cofactors, determinant } = cofactorsOf(m)
  const linear = cofactors.map((_, at) =>
    at === 15 ? 1 : cofactors[(at % 4) * 4 + (at >> 2)]! / determinant,
  )
  const inverse = multiply(linear, compose({ translation: m.slice(12, 15).map((value) => -value) }))
  return inverse.every(Number.isFinite) ? inverse : undefined
}

/** The matrix that carries normals along with `m`, and whether `m` is a mirror. */
function normalMatrix(m: Matrix): { matrix: Matrix; mirrors: boolean } {
  const { cofactors, determinant } = cofactorsOf(m)
  const mirrors = determinant < 0
  const size = (Math.hypot(...cofactors) / Math.sqrt(3) || 1) * (mirrors ? -1 : 1)
  return { matrix: cofactors.map((value) => value / size), mirrors }
}

function apply(m: Matrix, from: Float32Array, to: Float32Array, offset: number): void {
  for (let axis = 0; axis < 3; axis++) {
    const [x, y, z, shift] = [m[axis]!, m[axis + 4]!, m[axis + 8]!, m[axis + 12]!]
    for (let at = 0; at < from.length; at += 3)
      to[offset + at + axis] = x * from[at]! + y * from[at + 1]! + z * from[at + 2]! + shift
  }
}

function repeat(values: Float32Array | undefined, times: number): Float32Array | undefined {
  if (!values || times === 1) return values
  const repeated = new Float32Array(values.length * times)
  for (let time = 0; time < times; time++) repeated.set(values, time * values.length)
  return repeated
}

/** One part that holds a copy of `part` for each matrix. A mirrored copy is turned so that it still faces out. */
export function placeCopies(part: Part, matrices: Matrix[]): Part {
  const copies = matrices.length
  if (copies === 1 && isIdentity(matrices[0]!)) return part

  const positions = new Float32Array(part.positions.length * copies)
  const normals = part.normals && new Float32Array(positions.length)
  const keepsIndices = copies === 1 && !normalMatrix(matrices[0]!).mirrors
  const indices = keepsIndices ? part.indices : new Uint32Array(part.indices.length * copies)
  matrices.forEach((matrix, copy) => {
    const offset = copy * part.positions.length
    const { matrix: forNormals, mirrors } = normalMatrix(matrix)
    apply(matrix, part.positions, positions, offset)
    if (normals) apply(forNormals, part.normals!, normals, offset)
    if (keepsIndices) return
    for (let from = 0, to = copy * part.indices.length; from < part.indices.length; from += 3) {
      indices[to++] = part.indices[from]! + offset / 3
      indices[to++] = part.indices[from + (mirrors ? 2 : 1)]! + offset / 3
      indices[to++] = part.indices[from + (mirrors ? 1 : 2)]! + offset / 3
    }
  })
  return {
    ...part,
    positions,
    normals,
    indices,
    uvs: repeat(part.uvs, copies),
    colors: repeat(part.colors, copies),
  }
}

export const scaling = (factor: number): Matrix => compose({ scale: [factor, factor, factor] })

export const shifting = (by: number[], times = 1): Matrix =>
  compose({ translation: by.map((value) => value * times) })

export function movePoint(m: Matrix, [x, y, z]: Vector): Vector {
  return [0, 1, 2].map((axis) => m[axis]! * x + m[axis + 4]! * y + m[axis + 8]! * z + m[axis + 12]!) as Vector
}

/** Counter-clockwise, seen from the axis's tip. A quarter turn is exact. */
export function rotation(axis: Axis, degrees: number): Matrix {
  const exact = (value: number) => (degrees % 90 === 0 ? Math.round(value) + 0 : value)
  const [cos, sin] = [Math.cos, Math.sin].map((of) => exact(of((degrees * Math.PI) / 180))) as [
    number,
    number,
  ]
  const [a, b] = [1, 2].map((step) => (AXES.indexOf(axis) + step) % 3) as [number, number]
  return IDENTITY.with(a * 5, cos)
    .with(b * 5, cos)
    .with(a * 4 + b, sin)
    .with(b * 4 + a, -sin)
}

const TO_Y_UP: Record<Axis, Matrix> = { x: rotation('z', 90), y: IDENTITY, z: rotation('x', -90) }

/** The turn that brings one up axis to another. The front, which is +Z when Y is up, stays the front. */
export function turnUp(from: Axis, to: Axis): Matrix {
  return from === to ? IDENTITY : multiply(invert(TO_Y_UP[to])!, TO_Y_UP[from])
}

export function moveMesh(mesh: Mesh, matrix: Matrix): Mesh {
  const offset = mesh.offset && movePoint(matrix.with(12, 0).with(13, 0).with(14, 0), mesh.offset)
  return { ...mesh, offset, parts: mesh.parts.map((part) => placeCopies(part, [matrix])) }
}

import type { Context } from '../base/context.js'
import { invalid } from '../base/errors.js'
import { checkDestination } from '../base/system/atomic-write.js'
import { count } from '../base/text/format.js'
import { AXES, type Axis, type Finishing, lengthIn, type SavedMesh } from './finishing.js'
import type { MeshFormat } from './formats.js'
import { boundsOf } from './shape/bounds.js'
import { compose, IDENTITY, type Matrix, multiply, placeCopies } from './shape/transform.js'
import { countTriangles, imagesOf, type Mesh } from './mesh.js'
import { areFinite, readMesh } from './read.js'
import { writeMesh } from './write.js'

export interface Conversion extends Finishing {
  /** Absolute, as is `out`. */
  file: string
  out: string
  format: MeshFormat
  replace: boolean
}

export type Converted = SavedMesh & { triangles: number }

/** The turns that bring each axis to Y. */
const TO_Y_UP: Record<Axis, Matrix> = {
  x: [0, 1, 0, 0, -1, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1],
  y: IDENTITY,
  z: [1, 0, 0, 0, 0, 0, -1, 0, 0, 1, 0, 0, 0, 0, 0, 1],
}
const Y_UP_TO_Z_UP: Matrix = [1, 0, 0, 0, 0, 0, 1, 0, 0, -1, 0, 0, 0, 0, 0, 1]

async function simplify(context: Context, mesh: Mesh, faces: number): Promise<Mesh> {
  if (countTriangles(mesh) <= faces) return mesh
  context.progress({ message: `Simplifying ${count(countTriangles(mesh), 'triangle')}` })
  const { simplifyMesh } = await import('./simplify/simplify.js')
  const { mesh: simplified, hasMovedSeams } = await simplifyMesh(mesh, faces, context.signal)
  const triangles = countTriangles(simplified)
  if (triangles > faces) {
    context.warn({
      code: 'BUDGET_MISSED',
      message: `The result has ${count(triangles, 'triangle')}, over the budget of ${faces}: with fewer the mesh would tear or vanish.`,
    })
  }
  if (hasMovedSeams && imagesOf(mesh).length > 0) {
    context.warn({
      code: 'SEAMS_MOVED',
      message: `The texture has too many seams for ${count(faces, 'triangle')}, so it is less exact along them. A larger budget keeps more.`,
    })
  }
  return simplified
}

function cannotScale(problem: string, hint: string) {
  return invalid(`The mesh cannot be scaled to that height: ${problem}.`, {
    field: 'height',
    reason: 'cannot_scale',
    hint,
  })
}

function scaleAndTurn(mesh: Mesh, { height, up, inputUp = 'y', format }: Conversion): Mesh {
  let matrix = up ? multiply(up === 'z' ? Y_UP_TO_Z_UP : IDENTITY, TO_Y_UP[inputUp]) : IDENTITY
  if (height !== undefined) {
    const factor = lengthIn(format, height) / boundsOf(mesh).size[AXES.indexOf(inputUp)]!
    if (!Number.isFinite(factor))
      throw cannotScale(`it is flat along ${inputUp.toUpperCase()}`, 'Convert it without a height.')
    matrix = multiply(matrix, compose({ scale: [factor, factor, factor] }))
  }
  if (matrix === IDENTITY) return mesh
  const parts = mesh.parts.map((part) => placeCopies(part, [matrix]))
  if (parts.every(({ positions }) => areFinite(positions))) return { parts }
  throw cannotScale('its positions would overflow', 'Give a smaller height.')
}

/** Reads a mesh, simplifies, scales and turns it as asked, and writes it. It warns if the budget is missed. */
export async function convertMesh(context: Context, conversion: Conversion): Promise<Converted> {
  const { file, out, format, faces, replace } = conversion
  const { signal, warn } = context
  await checkDestination(out, { replace })
  let mesh = await readMesh(file, { signal, warn, shapeOnly: format === 'stl' })
  if (faces !== undefined) mesh = await simplify(context, mesh, faces)
  mesh = scaleAndTurn(mesh, conversion)
  const { bytes, companions } = await writeMesh(mesh, out, { format, replace, signal })
  return {
    out,
    triangles: countTriangles(mesh),
    bytes,
    size: boundsOf(mesh).size,
    ...(companions.length > 0 && { companions }),
  }
}

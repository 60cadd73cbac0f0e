import type { MeshFormat } from './formats.js'
import { AXES, type Mesh, upAxisOf } from './mesh.js'

// GLB, OBJ, PLY and STL have no field for the up axis, nor OBJ and PLY for a unit. So our files name them where they
// name their maker, which another program overwrites when it saves them, perhaps turned or scaled.

const MAKER = 'modly-cli-mcp'
const IN_MILLIMETRES = ', in millimetres'

/** Y is named only if it is known, so that a picture can still set a mesh upright that was only taken to be Y-up. */
export function signature(mesh: Mesh, format: MeshFormat): string {
  const up = upAxisOf(mesh)
  const hasUnit = mesh.unit === 'millimeter' && (format === 'obj' || format === 'ply')
  return `${MAKER}${up !== 'y' || mesh.isUpNamed ? `, ${up} is up` : ''}${hasUnit ? IN_MILLIMETRES : ''}`
}

/** What a signature at the start of a file, or in a glTF's `generator`, says. Without one it gives nothing. */
export function readSignature(start: Buffer | string = ''): Pick<Mesh, 'up' | 'isUpNamed' | 'unit'> {
  const text = typeof start === 'string' ? start : start.toString('latin1', 0, 128)
  const [signed, axis, unit] = new RegExp(`${MAKER}(?:, (.) is up)?(${IN_MILLIMETRES})?`).exec(text) ?? []
  if (!signed) return {}
  const named = AXES.find((one) => one === axis)
  return { up: named ?? 'y', isUpNamed: named !== undefined, ...(unit && { unit: 'millimeter' }) }
}

import type { Saved } from '../core/modly/meshes/export.js'
import { count, formatBytes } from '../core/base/text/format.js'
import { field, positional, text } from './fields.js'
import { lines } from './layout.js'

export const meshArgument = positional(
  text("A GLB, glTF, OBJ, STL or PLY file: a local path, or else one in Modly's workspace."),
)

export const workspaceMeshFlag = field(
  text("The mesh's path in Modly's workspace, such as Default/chair.glb."),
  {
    failsAs: 'VALIDATION_ERROR',
  },
)

export function renderSaved({ out, triangles, bytes, companions = [] }: Saved): string {
  const size =
    triangles === undefined ? formatBytes(bytes) : `${count(triangles, 'triangle')}, ${formatBytes(bytes)}`
  return lines(`Saved ${out} (${size})`, ...companions.map((path) => `  with ${path}`))
}

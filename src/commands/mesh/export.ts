import { posix } from 'node:path'

import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { field, text, toggle } from '../../cli/fields.js'
import { renderSaved, workspaceMeshFlag } from '../../cli/mesh/fields.js'
import { userPath } from '../../core/base/system/user-paths.js'
import { MESH_FORMATS } from '../../core/geometry/formats.js'
import { saveWorkspaceMesh } from '../../core/modly/meshes/export.js'
import { resolveWorkspacePath } from '../../core/modly/workspace.js'

export default defineCommand({
  summary: "Save a mesh from Modly's workspace as a file.",
  description:
    'A file that is already in the wanted format is copied unchanged. Any other is converted here, with the numbers and axes that Modly 0.5 gives: it is never turned, and only a GLB marked as real size is scaled, to millimetres. For a file that is ready to print, use `modly mesh convert`.',
  examples: [
    'modly mesh export --path Workflows/chair.glb --format stl',
    'modly mesh export --path Workflows/chair.glb --format glb --out assets/chair.glb',
  ],
  input: {
    path: workspaceMeshFlag,
    format: field(z.enum(MESH_FORMATS).describe('The format to save in.'), { failsAs: 'INVALID_USAGE' }),
    out: field(
      text("The file to write. By default it has the mesh's name, in the current folder.").optional(),
      { char: 'o' },
    ),
    force: toggle('Replace an existing file.'),
  },
  output: z.object({
    path: z.string(),
    format: z.enum(MESH_FORMATS),
    out: z.string(),
    bytes: z.int(),
    triangles: z.int().optional(),
    companions: z.array(z.string()).optional(),
  }),
  execute: async ({ path: given, format, out: named, force }, context) => {
    const path = await resolveWorkspacePath(context, given, 'path')
    const out = userPath(context.settings, named ?? `${posix.parse(path).name}.${format}`)
    return {
      path,
      format,
      ...(await saveWorkspaceMesh(context, { path, out, format, replace: force, likeModly: true })),
    }
  },
  render: renderSaved,
  tool: {
    name: 'modly.mesh.export',
    title: 'Save a workspace mesh',
    description:
      "Save a mesh from Modly's workspace, such as a finished run's result, as a glb, obj, stl, ply or 3mf file on this machine. An existing file is kept unless force is true.",
    toolset: 'mesh',
    effect: 'destroys',
  },
})

import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { field } from '../../cli/fields.js'
import { workspaceMeshFlag } from '../../cli/mesh/fields.js'
import { count } from '../../core/base/text/format.js'
import { rawObject } from '../../core/modly/api.js'
import { optimizeMesh } from '../../core/modly/meshes/optimize.js'
import { resolveWorkspacePath } from '../../core/modly/workspace.js'

export default defineCommand({
  summary: "Simplify a mesh in Modly's workspace.",
  description:
    'The result is saved beside the mesh. Modly does it, unless it cannot or would lose textures or the real size: then it is done here. For any other file, use `modly mesh convert --faces`.',
  examples: ['modly mesh optimize --path Workflows/chair.glb --target-faces 5000'],
  input: {
    path: workspaceMeshFlag,
    targetFaces: field(z.int().min(100).max(500_000).describe('The triangles to keep, from 100 to 500000.'), {
      failsAs: 'VALIDATION_ERROR',
    }),
  },
  output: z.object({
    path: z.string(),
    targetFaces: z.int(),
    result: rawObject,
    engine: z.enum(['modly', 'local']),
  }),
  execute: async ({ path: given, targetFaces }, context) => {
    const path = await resolveWorkspacePath(context, given, 'path')
    return { path, targetFaces, ...(await optimizeMesh(context, path, targetFaces)) }
  },
  render: ({ path, result: { url, face_count: faces }, engine }) => {
    const size = typeof faces === 'number' ? ` to ${count(faces, 'triangle')}` : ''
    return `Simplified ${path}${size}${engine === 'local' ? ' with the local engine' : ''}: ${String(url)}`
  },
})

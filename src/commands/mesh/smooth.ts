import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { field } from '../../cli/fields.js'
import { workspaceMeshFlag } from '../../cli/mesh/fields.js'
import { rawObject } from '../../core/modly/api.js'
import { smoothMesh } from '../../core/modly/meshes/optimize.js'
import { resolveWorkspacePath } from '../../core/modly/workspace.js'

export default defineCommand({
  summary: "Smooth a mesh in Modly's workspace.",
  description:
    'The result is saved beside the mesh. Modly does it, unless it cannot or would lose textures or the real size: then it is done here.',
  examples: ['modly mesh smooth --path Workflows/chair.glb --iterations 3'],
  input: {
    path: workspaceMeshFlag,
    iterations: field(z.int().min(1).max(20).describe('The number of smoothing passes, from 1 to 20.'), {
      failsAs: 'VALIDATION_ERROR',
    }),
  },
  output: z.object({
    path: z.string(),
    iterations: z.int(),
    result: rawObject,
    engine: z.enum(['modly', 'local']),
  }),
  execute: async ({ path: given, iterations }, context) => {
    const path = await resolveWorkspacePath(context, given, 'path')
    return { path, iterations, ...(await smoothMesh(context, path, iterations)) }
  },
  render: ({ path, result }) => `Smoothed ${path}: ${String(result.url)}`,
})

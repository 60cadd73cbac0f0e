import { parse, resolve } from 'node:path'

import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { field, text, toggle } from '../../cli/fields.js'
import { finishingFields, meshArgument } from '../../cli/mesh/fields.js'
import { PREVIEW_SIZE, previewMesh } from '../../core/geometry/preview/preview.js'
import { withMeshFile } from '../../core/modly/meshes/locate.js'

export default defineCommand({
  summary: 'Draw four views of a mesh into one PNG.',
  description:
    'The views are front, angled, side and back: lit, textured and drawn on the CPU. It needs no Modly.',
  examples: [
    'modly mesh preview robot.glb',
    'modly mesh preview Default/robot.glb --out robot.png --size 2048 --force',
  ],
  input: {
    mesh: meshArgument,
    out: field(
      text('The PNG to write, by default <mesh stem>.preview.png in the current folder.').optional(),
      {
        char: 'o',
        tool: text('A .png path to save it at. Leave it out just to look.').optional(),
      },
    ),
    size: z
      .int()
      .min(PREVIEW_SIZE.min)
      .max(PREVIEW_SIZE.max)
      .default(PREVIEW_SIZE.default)
      .describe('The width and height of the whole picture, in pixels.'),
    inputUp: finishingFields.inputUp,
    force: toggle('Replace the PNG if it exists.'),
  },
  output: z.object({ out: z.string(), width: z.int(), height: z.int() }),
  execute({ mesh, out, size, inputUp, force }, context) {
    // An agent looks again and again, and wants the picture rather than a file in its project.
    const name = out ?? (context.surface === 'mcp' ? undefined : `${parse(mesh).name}.preview.png`)
    const destination = name && resolve(context.settings.cwd, name)
    return withMeshFile(context, mesh, (file) =>
      previewMesh(context, { file, out: destination, size, inputUp, replace: force }),
    )
  },
  render: ({ out, width, height }) => `Saved ${out} (${width} × ${height})`,
  tool: {
    name: 'modly.mesh.preview',
    title: 'Look at a mesh',
    description:
      'See a mesh: returns one picture with four lit, textured views (front, angled, side, back) and its path. Use it to judge a generated or simplified mesh. Needs no Modly.',
    toolset: 'mesh',
    effect: 'creates',
    imageKey: 'out',
  },
})

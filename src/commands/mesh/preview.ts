import { parse, resolve } from 'node:path'

import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { field, text, toggle } from '../../cli/fields.js'
import { lines } from '../../cli/layout.js'
import { finishingFields, meshArgument, picturesOf, renderReport } from '../../cli/mesh/fields.js'
import { framingFields, framingOf } from '../../cli/mesh/preview-fields.js'
import { paintFacts } from '../../core/geometry/paint/options.js'
import { PREVIEW_SIZE, previewMesh, TURNTABLE_SIZE } from '../../core/geometry/preview/preview.js'
import { withMeshFile } from '../../core/modly/meshes/locate.js'

export default defineCommand({
  summary: 'Draw views of a mesh into one picture.',
  description:
    'The views are lit, textured and drawn on the CPU: front, angled, left and back, unless --views names others. A single view fills the picture, with no label and a clear background, and so serves as a thumbnail. It needs no Modly.',
  examples: [
    'modly mesh preview robot.glb',
    'modly mesh preview robot.glb --views front --zoom 3 --at 0.5,0.2 --out face.png',
    'modly mesh preview robot.glb --picture robot.png --clay --out compared.png',
    'modly mesh preview robot.glb --turntable',
  ],
  input: {
    mesh: meshArgument,
    out: field(
      text(
        'The file to write, by default <mesh stem>.preview.png or .turntable.webp in the current folder.',
      ).optional(),
      {
        char: 'o',
        tool: text('A .png path to save it at. Leave it out just to look.').optional(),
      },
    ),
    size: z
      .int()
      .min(PREVIEW_SIZE.min)
      .max(PREVIEW_SIZE.max)
      .optional()
      .describe(
        `The width in pixels: ${PREVIEW_SIZE.default} by default, and ${TURNTABLE_SIZE.default} for a turntable.`,
      ),
    ...framingFields,
    clay: toggle('Leave out the colours, to show the shape.'),
    picture: text('Show this picture beside the mesh, from the camera that fits it.').optional(),
    turntable: toggle('Write one turn of the mesh as an animated WebP.'),
    inputUp: finishingFields.inputUp,
    force: toggle('Replace the file if it exists.'),
  },
  output: z.object({ out: z.string(), width: z.int(), height: z.int(), ...paintFacts }),
  execute(input, context) {
    const { mesh, out, size, inputUp, clay, turntable, force } = input
    // An agent looks again and again, and wants the picture rather than a file in its project.
    const usual = `${parse(mesh).name}${turntable ? '.turntable.webp' : '.preview.png'}`
    const name = out ?? (context.surface === 'mcp' ? undefined : usual)
    const request = {
      ...framingOf(input),
      picture: picturesOf(context, input).picture,
      size,
      inputUp,
      clay,
      turntable,
    }
    return withMeshFile(context, mesh, (file) =>
      previewMesh(context, {
        ...request,
        file,
        out: name && resolve(context.settings.cwd, name),
        replace: force,
      }),
    )
  },
  render: ({ out, width, height, fit }) =>
    lines(`Saved ${out} (${width} × ${height})`, ...renderReport({ fit })),
  tool: {
    name: 'modly.mesh.preview',
    title: 'Look at a mesh',
    description:
      'See a mesh: returns one picture of lit, textured views (by default front, angled, left, back) and its path. Use it to judge a generated or simplified mesh. Needs no Modly.',
    toolset: 'mesh',
    effect: 'creates',
    imageKey: 'out',
  },
})

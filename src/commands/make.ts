import * as z from 'zod'

import { defineCommand } from '../cli/define-command.js'
import { field, text, toggle } from '../cli/fields.js'
import { renderMake } from '../cli/make-text.js'
import { paramFields } from '../cli/shared-fields.js'
import { make } from '../core/pipelines/make/make.js'
import { MESH_FORMATS } from '../core/geometry/formats.js'

export default defineCommand({
  summary: 'Turn pictures into finished mesh files.',
  description:
    'It generates, refines, simplifies, converts and saves. Everything is checked before the first run starts. Run it again, and it skips what is finished, picks up a run that is still going, and does the rest.',
  examples: [
    'modly make chair.png',
    'modly make chair.png --model builtin/inflate --faces 2000 --out chair.stl --preview',
    'modly make photos --model trellis2/generate --refine-model trellis2/refine --out-dir meshes',
  ],
  input: {
    inputs: field(z.array(z.string().min(1)).describe('Pictures, or folders of them.'), {
      positional: true,
      flag: 'image',
    }),
    model: text("The model's id. By default Modly's active one. builtin/inflate needs no Modly.").optional(),
    refineModel: text(
      'A model that then textures the mesh. It gets the params that only it declares.',
    ).optional(),
    ...paramFields,
    faces: z.int().min(1).optional().describe('Simplify to at most this many triangles.'),
    format: z.enum(MESH_FORMATS).optional().describe('By default the extension of --out, or else glb.'),
    out: field(text('The file to write. By default <picture>.<format> in the current folder.').optional(), {
      char: 'o',
    }),
    outDir: text('The folder to write into.').optional(),
    preview: toggle('Also draw <name>.preview.png, with four views of the mesh.'),
    force: toggle(
      'Replace a file that is in the way. One that is finished is still skipped: delete it to generate anew.',
    ),
    dryRun: toggle('Check everything and say what would be done.'),
  },
  output: z.object({
    results: z.array(
      z.object({
        image: z.string(),
        status: z.enum(['done', 'skipped', 'failed', 'planned']),
        out: z.string(),
        runIds: z.array(z.string()),
        triangles: z.int().optional(),
        bytes: z.int().optional(),
      }),
    ),
    summary: z.object({ done: z.int(), skipped: z.int(), failed: z.int() }),
  }),
  execute: (request, context) => make(context, request),
  render: renderMake,
})

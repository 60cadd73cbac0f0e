import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { field, text, toggle } from '../../cli/fields.js'
import { renderConverted, summarizeConverted } from '../../cli/mesh/convert-text.js'
import { finishingFields, pictureFields, picturesOf } from '../../cli/mesh/fields.js'
import { savedMeshShape } from '../../core/geometry/finishing.js'
import { MESH_FORMATS } from '../../core/geometry/formats.js'
import { convertFiles } from '../../core/outputs/convert/convert.js'

const mesh = text("A mesh file, a folder or a wildcard. A file may also be one in Modly's workspace.")

export default defineCommand({
  summary: 'Convert meshes, and finish them for a printer, a game or the web.',
  description:
    'Reads GLB, glTF, OBJ, STL, PLY and 3MF, and keeps what the new format can hold. An STL or 3MF is written Z-up in millimetres, and a GLB or USDZ Y-up in metres. Several files are converted on all cores, given 1.5 GB of memory for each, and a bad one fails alone. Folders inside a folder are not searched, inputs of one name become chair, chair-2 and so on, and a batch never replaces an input. Needs no Modly.',
  examples: [
    'modly mesh convert chair.glb --out chair.obj',
    'modly mesh convert chair.glb --out chair-low.glb --faces 5000',
    'modly mesh convert Workflows/chair.glb --out print.3mf --printable --height 80mm',
    'modly mesh convert scans "props/*.glb" --out-dir prints --format stl --printable',
  ],
  input: {
    mesh: field(
      z
        .array(mesh)
        .describe("Mesh files, folders or wildcards. A file may also be one in Modly's workspace."),
      {
        positional: true,
        tool: mesh.transform((one) => [one]),
      },
    ),
    out: field(
      text(
        'The file to write, for one mesh. Its extension sets the format: .glb, .obj, .stl, .ply, .3mf or .usdz.',
      ).optional(),
      { char: 'o' },
    ),
    outDir: text(
      'The folder to write into, in place of --out. Each file is named after its input.',
    ).optional(),
    format: z
      .enum(MESH_FORMATS)
      .optional()
      .describe("The format to write. By default the purpose's, or else each input's own."),
    ...finishingFields,
    ...pictureFields,
    force: toggle('Replace a file that exists and differs.'),
  },
  output: z
    .object({
      ...savedMeshShape,
      results: z.array(z.object({ input: z.string(), status: z.enum(['done', 'failed']), out: z.string() })),
      summary: z.object({ done: z.int(), failed: z.int() }),
    })
    .partial(),
  execute: (request, context) => convertFiles(context, { ...request, ...picturesOf(context, request) }),
  render: (data) => renderConverted(data),
  tool: {
    name: 'modly.mesh.convert',
    title: 'Convert meshes',
    description:
      'Write a mesh as a new .glb, .obj, .stl, .ply, .3mf or .usdz file, optionally simplified, scaled or made printable. Give out for one file, or outDir and format for a folder or wildcard. Works without Modly. An existing file is kept unless force is true.',
    toolset: 'mesh',
    effect: 'destroys',
    summarize: (data) => summarizeConverted(data),
  },
})

import { resolve } from 'node:path'

import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { field, text, toggle } from '../../cli/fields.js'
import { finishingFields, meshArgument, renderSaved } from '../../cli/mesh-fields.js'
import { convertMesh } from '../../core/geometry/convert.js'
import { savedMeshShape } from '../../core/geometry/finishing.js'
import { requireOutputFormat } from '../../core/geometry/formats.js'
import { withMeshFile } from '../../core/modly/meshes/locate.js'

export default defineCommand({
  summary: 'Convert, simplify, scale or turn a mesh.',
  description:
    'Reads GLB, glTF, OBJ, STL and PLY. UVs, textures and vertex colours are kept where the new format can hold them. Needs no Modly.',
  examples: [
    'modly mesh convert chair.glb --out chair.obj',
    'modly mesh convert chair.glb --out chair-low.glb --faces 5000',
    'modly mesh convert Default/chair.glb --out print.stl --height 80 --up z',
  ],
  input: {
    mesh: meshArgument,
    out: field(text('The file to write. Its extension sets the format: .glb, .obj, .stl or .ply.'), {
      char: 'o',
    }),
    ...finishingFields,
    force: toggle('Replace the file if it exists.'),
  },
  output: z.object({ ...savedMeshShape, triangles: z.int() }),
  execute: ({ mesh, out: given, force, ...changes }, context) => {
    const out = resolve(context.settings.cwd, given)
    const format = requireOutputFormat(out)
    return withMeshFile(context, mesh, (file) =>
      convertMesh(context, { file, out, format, replace: force, ...changes }),
    )
  },
  render: renderSaved,
  tool: {
    name: 'modly.mesh.convert',
    title: 'Convert a mesh',
    description:
      'Write a GLB, glTF, OBJ, STL or PLY mesh as a new .glb, .obj, .stl or .ply file, optionally simplified to a triangle budget, scaled to a height and turned Z-up for printing. Works without Modly. An existing file is kept unless force is true.',
    toolset: 'mesh',
    effect: 'destroys',
  },
})

import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { facts, lines } from '../../cli/layout.js'
import { madeWithShape, renderMadeWith } from '../../cli/make/made-with.js'
import { renderAssetFacts } from '../../cli/mesh/asset-text.js'
import {
  finishingFields,
  meshArgument,
  optionField,
  pictureFields,
  picturesOf,
} from '../../cli/mesh/fields.js'
import { renderPaintFacts } from '../../cli/mesh/paint-text.js'
import { advisePrint } from '../../cli/mesh/print-text.js'
import { count, formatBytes } from '../../core/base/text/format.js'
import { inspectMesh } from '../../core/geometry/inspect.js'
import { inspectionShape } from '../../core/geometry/inspection.js'
import { withMeshFile } from '../../core/modly/meshes/locate.js'
import { madeWith } from '../../core/outputs/made-folders.js'

const rounded = (value: number) => Number(value.toPrecision(5))

export default defineCommand({
  summary: 'Measure a mesh: its triangles, its size and what would spoil a print.',
  description:
    'Reads GLB, glTF, OBJ, STL, PLY and 3MF, with node transforms and instances applied. Watertight means that every edge joins exactly two triangles, and only then is there a volume. Equal positions are merged first, so UV seams count neither as holes nor as components. Needs no Modly.',
  examples: ['modly mesh inspect chair.glb', 'modly mesh inspect Workflows/chair.glb --json'],
  input: {
    mesh: meshArgument,
    picture: pictureFields.picture,
    height: optionField('height', 'Judge it as a print of this height, such as 80mm.'),
    inputUp: finishingFields.inputUp,
  },
  output: z.object({ path: z.string(), ...inspectionShape, madeWith: madeWithShape.optional() }),
  execute: ({ mesh, ...request }, context) =>
    withMeshFile(context, mesh, async (file, path) => ({
      path,
      ...(await inspectMesh(context, { ...request, ...picturesOf(context, request), file })),
      madeWith: await madeWith(context, file),
    })),
  render: (mesh) =>
    lines(
      facts({
        File: `${mesh.path} (${mesh.format.toUpperCase()}, ${formatBytes(mesh.bytes)})`,
        Geometry: [
          count(mesh.triangles, 'triangle'),
          count(mesh.vertices, 'vertex', 'vertices'),
          count(mesh.components, 'component'),
        ].join(', '),
        Size: `${mesh.bounds.size.map(rounded).join(' x ')} (${mesh.unit ?? 'no unit'}, ${mesh.up} is up)`,
        'Surface area': rounded(mesh.surfaceArea),
        Volume: mesh.volume && rounded(mesh.volume),
        Watertight: mesh.watertight,
        Materials: mesh.materials,
        Textures: mesh.textures,
        UVs: mesh.hasUvs,
        'Vertex colours': mesh.hasVertexColors,
        ...renderAssetFacts(mesh),
        ...renderPaintFacts(mesh),
        'Made with': mesh.madeWith && renderMadeWith(mesh.madeWith),
      }),
      ...mesh.problems.map(({ code, message }) => `${code}: ${message}`),
      advisePrint(mesh),
    ),
  tool: {
    name: 'modly.mesh.inspect',
    title: 'Measure a mesh',
    description:
      'Measure a GLB, glTF, OBJ, STL, PLY or 3MF file: triangles, bounds, area, volume, separate components, materials, whether it is watertight (closed), and problems that would spoil a print. Works without Modly. To see it, call modly.mesh.preview.',
    toolset: 'mesh',
    effect: 'reads',
    summarize: ({ path, triangles, watertight }) =>
      `${path} has ${count(triangles, 'triangle')} and is ${watertight ? '' : 'not '}watertight.`,
  },
})

import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { facts, lines } from '../../cli/layout.js'
import { meshArgument } from '../../cli/mesh/fields.js'
import { count, formatBytes } from '../../core/base/text/format.js'
import { READABLE_FORMATS } from '../../core/geometry/formats.js'
import { inspectMesh } from '../../core/geometry/inspect.js'
import { PROBLEM_CODES } from '../../core/geometry/soundness.js'
import { withMeshFile } from '../../core/modly/meshes/locate.js'

const vector = z.array(z.number())
const rounded = (value: number) => Number(value.toPrecision(5))

export default defineCommand({
  summary: 'Measure a mesh: its triangles, its size and what would spoil a print.',
  description:
    'Reads GLB, glTF, OBJ, STL, PLY and 3MF, with node transforms and instances applied. Needs no Modly.',
  examples: ['modly mesh inspect chair.glb', 'modly mesh inspect Default/chair.glb --json'],
  input: { mesh: meshArgument },
  output: z.object({
    path: z.string(),
    format: z.enum(READABLE_FORMATS),
    bytes: z.int(),
    triangles: z.int(),
    vertices: z.int(),
    bounds: z.object({ min: vector, max: vector, size: vector }),
    surfaceArea: z.number(),
    volume: z.number().nullable(),
    watertight: z.boolean(),
    components: z.int(),
    materials: z.int(),
    textures: z.int(),
    hasUvs: z.boolean(),
    hasVertexColors: z.boolean(),
    unit: z.string().optional(),
    problems: z.array(z.object({ code: z.enum(PROBLEM_CODES), message: z.string() })),
  }),
  execute: ({ mesh }, context) =>
    withMeshFile(context, mesh, async (file, path) => ({ path, ...(await inspectMesh(context, file)) })),
  render: (mesh) =>
    lines(
      facts({
        File: `${mesh.path} (${mesh.format.toUpperCase()}, ${formatBytes(mesh.bytes)})`,
        Geometry: [
          count(mesh.triangles, 'triangle'),
          count(mesh.vertices, 'vertex', 'vertices'),
          count(mesh.components, 'component'),
        ].join(', '),
        Size: `${mesh.bounds.size.map(rounded).join(' x ')}${mesh.unit ? ` (${mesh.unit})` : ''}`,
        'Surface area': rounded(mesh.surfaceArea),
        Volume: mesh.volume && rounded(mesh.volume),
        Watertight: mesh.watertight,
        Materials: mesh.materials,
        Textures: mesh.textures,
        UVs: mesh.hasUvs,
        'Vertex colours': mesh.hasVertexColors,
      }),
      ...mesh.problems.map(({ code, message }) => `${code}: ${message}`),
      mesh.problems.length > 0 && '`modly mesh convert --printable` mends that.',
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

import * as z from 'zod'

import { ASSET_PROBLEMS, assetFacts } from './assets/options.js'
import { READABLE_FORMATS } from './formats.js'
import { AXES } from './mesh.js'
import type { ValuesOf } from './option.js'
import { PAINT_PROBLEMS, paintFacts } from './paint/options.js'
import { PRINT_PROBLEMS, printFacts } from './printable/options.js'

const vector = z.array(z.number())
const problem = z.object({
  code: z.enum([...PRINT_PROBLEMS, ...PAINT_PROBLEMS, ...ASSET_PROBLEMS]),
  message: z.string(),
})

/** What `mesh inspect` reports of a file. */
export const inspectionShape = {
  format: z.enum([...READABLE_FORMATS, 'usdz']),
  bytes: z.int(),
  triangles: z.int(),
  vertices: z.int(),
  bounds: z.object({ min: vector, max: vector, size: vector }),
  unit: z.string().optional(),
  up: z.enum(AXES),
  materials: z.int(),
  textures: z.int(),
  hasUvs: z.boolean(),
  hasVertexColors: z.boolean(),
  ...printFacts,
  ...paintFacts,
  ...assetFacts,
  problems: z.array(problem),
}

export type Inspection = ValuesOf<typeof inspectionShape>

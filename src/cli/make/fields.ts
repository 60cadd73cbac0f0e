import * as z from 'zod'

import { savedMeshShape } from '../../core/geometry/finishing.js'
import { MESH_FORMATS } from '../../core/geometry/formats.js'
import { field, text, toggle } from '../fields.js'
import { finishingFields } from '../mesh/fields.js'
import { paramFields } from '../shared-fields.js'

const repeatable = (description: string) => z.array(z.string().trim().min(1)).optional().describe(description)

export const makeFields = {
  inputs: field(
    z
      .array(z.string().min(1))
      .optional()
      .describe('Files, folders or wildcards, of the kind that the first node takes.'),
    { positional: true, flag: 'input-files' },
  ),
  prompt: repeatable('A text to make something from. With input files, the one prompt goes to every job.'),
  promptsFile: text('A text file with one prompt on each line.').optional(),
  mesh: text('The mesh for a node that takes a mesh and a picture.').optional(),
  view: repeatable('Another picture of the subject, as name=file, such as left=left.png.'),
  model: text(
    "The first node: a model, a process, or builtin/inflate, which needs no Modly. By default Modly's active model.",
  ).optional(),
  then: repeatable('The next node. It takes the newest value of each kind that it needs.'),
  refineModel: text('A model that then textures the mesh. The same as --then.').optional(),
  workflow: text('A saved workflow to run in place of --model, by its name, id or file.').optional(),
  input: repeatable("The value of one of a workflow's inputs, as node=value."),
  ...paramFields,
  param: field(
    z
      .array(z.string())
      .default([])
      .describe('One param as key=value, for the first node that declares it, or as node:key=value.'),
    { tool: false },
  ),
  ...finishingFields,
  format: z
    .enum(MESH_FORMATS)
    .optional()
    .describe("A mesh's format. By default the extension of --out, or else glb."),
  out: field(
    text('The file to write. By default it is named after the input, in the current folder.').optional(),
    { char: 'o' },
  ),
  outDir: text('The folder to write into.').optional(),
  preview: toggle('Also draw <name>.preview.png, with four views of a mesh.'),
  gallery: toggle('Also write index.html, which shows each input beside its preview.'),
  fresh: toggle('Generate anew, and replace the files that make itself wrote.'),
  force: toggle(
    'Replace a file that is in the way. One that is finished is still skipped, unless --fresh is given.',
  ),
  dryRun: toggle('Check everything and say what would be done.'),
}

const { companions, bytes, ...finishingReport } = savedMeshShape

export const makeOutput = z.object({
  results: z.array(
    z.object({
      input: z.string(),
      image: z.string().optional(),
      kind: z.string(),
      status: z.enum(['done', 'skipped', 'failed', 'planned']),
      ...finishingReport,
      outs: z.array(z.string()),
      runIds: z.array(z.string()),
      reused: z.boolean(),
      bytes: bytes.optional(),
    }),
  ),
  summary: z.object({ done: z.int(), skipped: z.int(), failed: z.int() }),
  gallery: z.string().optional(),
})

import * as z from 'zod'

import type { Context } from '../../core/base/context.js'
import { savedMeshShape } from '../../core/geometry/finishing.js'
import { MESH_FORMATS } from '../../core/geometry/formats.js'
import type { MakeRequest } from '../../core/jobs/make/request.js'
import { readDuration } from '../../core/steps/time-limits.js'
import { field, text, toggle } from '../fields.js'
import { finishingFields } from '../mesh/fields.js'
import { framingFields } from '../mesh/preview-fields.js'
import { paramFields } from '../shared-fields.js'

const MOST_TAKES = 100

const repeatable = (description: string) => z.array(z.string().trim().min(1)).optional().describe(description)

const takeCount = z.int().min(1).max(MOST_TAKES).optional()
const duration = z.string().refine(readDuration, 'must be a time with its unit, such as 90s, 20m or 2h')

/** The flags that concern one job. Each is also a column of a sheet. */
export const jobFields = {
  prompt: repeatable('A text to make something from. With input files, the one prompt goes to every job.'),
  mesh: text('The mesh for a node that takes a mesh and a picture.').optional(),
  view: repeatable('Another picture of the subject, as name=file, such as left=left.png.'),
  model: text(
    "The first node: a model, a process, or builtin/inflate, which needs no Modly. By default the one that made the files in the output folder or the chosen take, else Modly's active model. Without it a mesh is only finished.",
  ).optional(),
  then: repeatable('The next node. It takes the newest value of each kind that it needs.'),
  refineModel: text('A second name of --then.').optional(),
  workflow: text('A saved workflow to run in place of --model, by its name, id or file.').optional(),
  ...paramFields,
  param: field(
    z
      .array(z.string())
      .default([])
      .describe('One param as key=value, for the first node that declares it, or as node:key=value.'),
    { tool: false },
  ),
  cutout: toggle('Have Modly remove the background first. It needs a Modly after 0.4.1.'),
  take: z
    .int()
    .min(1)
    .optional()
    .describe('Use this take, and make it the chosen one. Take N sends the seed + N - 1.'),
  takes: takeCount.describe(
    'Make takes 1 to N, as <name>.take-1.glb and so on, with one picture of them all.',
  ),
  fresh: toggle('Make the next unused take, choose it, and replace the files that make itself wrote.'),
  retakes: takeCount.describe(
    'After a failed check, try up to this many further takes. The first that passes is saved and chosen.',
  ),
  ...finishingFields,
  format: z
    .enum(MESH_FORMATS)
    .optional()
    .describe("A mesh's format. By default the extension of --out, or else glb."),
  preview: toggle('Also draw <name>.preview.png, with four views of a mesh.'),
  camera: framingFields.views.describe(
    'The views of the preview, which this implies, such as front,top,30:15.',
  ),
  zoom: framingFields.zoom,
  at: framingFields.at,
}

export const makeFields = {
  inputs: field(
    z
      .array(z.string().min(1))
      .optional()
      .describe('Files, folders or wildcards, of the kind that the first node takes.'),
    { positional: true, flag: 'input-files' },
  ),
  promptsFile: text('A text file with one prompt on each line.').optional(),
  sheet: text(
    'A CSV file with one job in each row. A column is input, prompt, name, a flag that concerns one job, or param:KEY. An empty cell takes the flag.',
  ).optional(),
  input: repeatable("The value of one of a workflow's inputs, as node=value."),
  ...jobFields,
  out: field(
    text('The file to write. By default it is named after the input, in the current folder.').optional(),
    { char: 'o' },
  ),
  outDir: text('The folder to write into.').optional(),
  gallery: toggle('Also write index.html, which shows all that has been made in the folder.'),
  timeLimit: field(
    duration
      .transform(readDuration)
      .optional()
      .describe(
        "Cancel each run that lasts longer, such as 20m. By default ten times the median of the node's finished runs, once there are three, and at least ten minutes.",
      ),
    { tool: duration.optional() },
  ),
  force: toggle('Replace a file that is in the way. One that is finished is still skipped.'),
  dryRun: toggle('Check everything and say what would be done.'),
}

/** What `make` is asked for, with its sheet read. */
export async function requestOf(
  context: Context,
  { sheet, ...flags }: Omit<MakeRequest, 'sheet'> & { sheet?: string | undefined },
): Promise<MakeRequest> {
  if (sheet === undefined) return flags
  const { readSheet } = await import('./sheet.js')
  return { ...flags, sheet: await readSheet(context, sheet, jobFields) }
}

const { companions, bytes, ...finishingReport } = savedMeshShape

export const makeOutput = z.object({
  results: z.array(
    z.object({
      input: z.string(),
      kind: z.string(),
      status: z.enum(['done', 'skipped', 'failed', 'planned']),
      ...finishingReport,
      outs: z.array(z.string()),
      model: z.string().nullable(),
      take: z.int().nullable(),
      seed: z.number().nullable(),
      failedChecks: z.array(z.string()).optional(),
      runIds: z.array(z.string()),
      reused: z.boolean(),
      bytes: bytes.optional(),
    }),
  ),
  summary: z.object({ done: z.int(), skipped: z.int(), failed: z.int(), planned: z.int() }),
  gallery: z.string().optional(),
})

import * as z from 'zod'

import { DEFAULT_WAIT_MS } from '../core/base/poll.js'
import { cliOnly, field, jsonObject, positional, text, toggle } from './fields.js'

/** Short enough for every MCP client's limit on one call. */
export const TOOL_WAIT_MS = 25_000

const milliseconds = z.int().min(1)

export const waitFields = {
  intervalMs: milliseconds.optional().describe('Milliseconds between polls. Adaptive by default.'),
  timeoutMs: field(
    milliseconds.default(DEFAULT_WAIT_MS).describe('Milliseconds to wait. The run goes on afterwards.'),
    {
      tool: milliseconds.default(TOOL_WAIT_MS).describe(`Milliseconds to wait, by default ${TOOL_WAIT_MS}.`),
    },
  ),
}

export const exitStatus = cliOnly(toggle('Exit 1 if the outcome is failed, cancelled or degraded.'))

export const forceDuringRun = cliOnly(toggle('Go ahead during a generation, which will probably break it.'))

export const jobId = positional(text('The id that `modly generate from-image` returned.'))

export const idempotencyKey = text(
  'Any name for this request. A repeat returns the first run and starts no other.',
)
  .max(256)
  .optional()

const picture = text('The picture: a PNG, JPEG, WebP or other image file.')

/** What a node may take beside or in place of its usual input. */
export const otherInputFields = {
  prompt: text('The text, for a node that takes one.').optional(),
  meshPath: field(text('A mesh file or workspace path, for a node that takes one.').optional(), {
    flag: 'mesh',
  }),
  filePath: field(text('A sound, a video or another file, for a node that takes one.').optional(), {
    flag: 'file',
  }),
  views: field(z.array(z.string()).optional().describe('Another picture of the subject, as name=file.'), {
    flag: 'view',
  }),
}

export const optionalPicture = field(picture.optional(), { flag: 'image' })

export const generationFields = {
  imagePath: field(picture, { flag: 'image' }),
  modelId: field(text('An exact id from the list of models, or builtin/inflate.'), { flag: 'model' }),
}

/** The ways to give a model its params, of which a tool has only `params`. */
export const paramFields = {
  paramsFile: cliOnly(text('A JSON file of params.').optional()),
  params: jsonObject("Values for the model's params, by id.").optional(),
  param: cliOnly(
    z.array(z.string()).default([]).describe('One param as key=value. It wins over the JSON forms.'),
  ),
  noValidate: cliOnly(toggle("Send params that the model's schema would refuse.")),
}

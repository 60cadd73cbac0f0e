import * as z from 'zod'

import { DEFAULT_WAIT_MS } from '../core/base/poll.js'
import { cliOnly, field, jsonObject, positional, text, toggle } from './fields.js'

/** Short enough for every MCP client's limit on one call. */
const TOOL_WAIT_MS = 25_000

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

export const generationFields = {
  imagePath: field(text('The picture: a PNG, JPEG, WebP or other image file.'), { flag: 'image' }),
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

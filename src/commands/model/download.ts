import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { positional, text } from '../../cli/fields.js'
import { rawObject } from '../../core/modly/api.js'
import { findDownloadSource, noRepository } from '../../core/modly/download-source.js'
import { downloadWeights, isComplete } from '../../core/modly/download.js'
import { isBuiltInModel } from '../../core/nodes/built-in/models.js'

export default defineCommand({
  summary: "Download a model's weights from Hugging Face.",
  description:
    'Modly does the downloading, with the Hugging Face token in its own settings. ' +
    'After a failure or Ctrl-C, the same command carries on where it stopped.',
  examples: [
    'modly model download triposg/generate',
    'modly model download --repo-id VAST-AI/TripoSG --model-id triposg/generate --skip-prefix assets/',
  ],
  input: {
    model: positional(text('An id from `modly model list`.').optional()),
    repoId: text("The Hugging Face repository, as owner/name. By default the model's own.").optional(),
    modelId: text('With --repo-id, the model to download for. It need not be installed.').optional(),
    skipPrefix: z
      .array(text('A path prefix.'))
      .default([])
      .describe("Leave out the files whose path starts like this. It replaces the extension's own list."),
  },
  output: z.object({
    repoId: z.string(),
    modelId: z.string(),
    skipPrefixes: z.array(z.string()),
    eventCount: z.int(),
    result: rawObject.nullable(),
  }),
  execute: async ({ skipPrefix, ...names }, context) => {
    if (names.model !== undefined && isBuiltInModel(names.model))
      throw noRepository(names.model, 'It needs none, and is ready to use.')
    return downloadWeights(context, await findDownloadSource(context, names), skipPrefix)
  },
  render: (download) =>
    isComplete(download) ? `Downloaded ${download.repoId} for ${download.modelId}.` : '',
})

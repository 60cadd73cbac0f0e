import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { downloadText } from '../../cli/ext/text.js'
import { positional, text } from '../../cli/fields.js'
import { downloadWeights, noRepository } from '../../core/extensions/weights/download.js'
import { rawObject } from '../../core/modly/api.js'
import { findBuiltIn } from '../../core/nodes/built-in/list.js'

export default defineCommand({
  summary: "Download a model's weights from Hugging Face.",
  description:
    "Modly does the downloading, with the Hugging Face token in HF_TOKEN or else in Modly's settings. " +
    'After a failure or Ctrl-C, the same command carries on where it stopped.',
  examples: [
    'modly model download triposg/generate',
    'modly model download trellis2/generate --variant Q4_K_M',
    'modly model download --repo-id VAST-AI/TripoSG --model-id triposg/generate --skip-prefix assets/',
  ],
  input: {
    model: positional(text('An id from `modly model list`.').optional()),
    variant: text(
      "For a model whose weights come in several sizes, which one. By default the manifest's.",
    ).optional(),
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
    complete: z.boolean(),
    variant: z.string().nullable(),
    folder: z.string().nullable(),
    bytes: z.number().nullable(),
  }),
  execute: async ({ skipPrefix, ...names }, context) => {
    if (names.model && findBuiltIn(names.model))
      throw noRepository(names.model, 'It needs none, and is ready to use.')
    return downloadWeights(context, { ...names, skipPrefixes: skipPrefix })
  },
  render: downloadText,
})

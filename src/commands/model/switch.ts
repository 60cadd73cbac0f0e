import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { positional, text } from '../../cli/fields.js'
import { forceDuringRun } from '../../cli/shared-fields.js'
import { ModlyError } from '../../core/base/errors.js'
import { switchModel } from '../../core/modly/active-model.js'
import { rawObject } from '../../core/modly/api.js'
import { findBuiltIn } from '../../core/nodes/built-in/list.js'
import { whileIdle } from '../../core/runs/busy.js'

export default defineCommand({
  summary: "Make a model Modly's active one.",
  description: 'The previous model is unloaded. `modly make` uses the active model unless --model is given.',
  examples: ['modly model switch triposg/generate'],
  input: { modelId: positional(text('An id from `modly model list`.')), force: forceDuringRun },
  output: z.object({ modelId: z.string(), result: rawObject }),
  execute: async ({ modelId, force }, context) => ({
    modelId,
    result: await whileIdle(context, { force }, () => switchModel(context, modelId)).catch(
      (error: unknown) => {
        if (!findBuiltIn(modelId) || !(error instanceof ModlyError)) throw error
        throw error.with({ hint: `The built-in model runs only when named: pass --model ${modelId}.` })
      },
    ),
  }),
  render: ({ modelId }) => `The active model is now ${modelId}.`,
})

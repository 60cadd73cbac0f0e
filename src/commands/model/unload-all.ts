import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { forceDuringRun } from '../../cli/shared-fields.js'
import { unloadAllModels } from '../../core/modly/active-model.js'
import { rawObject } from '../../core/modly/api.js'
import { whileIdle } from '../../core/runs/busy.js'

export default defineCommand({
  summary: 'Free the memory that loaded models hold.',
  description: 'The next run loads its model again.',
  examples: ['modly model unload-all'],
  input: { force: forceDuringRun },
  output: z.object({ result: rawObject }),
  execute: async ({ force }, context) => ({
    result: await whileIdle(context, { force }, () => unloadAllModels(context)),
  }),
  render: () => 'Every model is unloaded.',
  tool: {
    name: 'modly.model.unloadAll',
    title: 'Unload all models',
    description:
      "Free the GPU memory that Modly's models hold, as after an out-of-memory error. The next run loads its model again. " +
      'During a run it is refused with BACKEND_BUSY.',
    toolset: 'ops',
    effect: 'destroys',
  },
})

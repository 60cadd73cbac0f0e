import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { lines, table } from '../../cli/layout.js'
import { rawCell } from '../../cli/raw-text.js'
import { INFLATE_MODEL } from '../../core/nodes/built-in/inflate-model.js'
import { listModels, type Model, modelShape } from '../../core/modly/models.js'
import { count } from '../../core/base/text/format.js'

const COLUMNS = ['id', 'name', 'active', 'downloaded', 'loaded', 'vram_gb']

export default defineCommand({
  summary: "List Modly's models, and the one that is built in.",
  examples: ['modly model list', 'modly model list --json'],
  input: {},
  output: z.object({ models: z.array(modelShape), builtinModels: z.array(modelShape) }),
  execute: async (_input, context) => ({ models: await listModels(context), builtinModels: [INFLATE_MODEL] }),
  render: ({ models, builtinModels }) =>
    lines(
      table(
        COLUMNS,
        [...models, ...builtinModels].map((model: Model) => COLUMNS.map((key) => rawCell(model[key]))),
      ),
      models.length === 0 && '\nModly has no models yet. Install one with `modly ext install <owner/name>`.',
    ),
  tool: {
    name: 'modly.model.list',
    title: 'List models',
    description:
      'List the picture-to-3D models with their exact ids, and whether each is active and downloaded. ' +
      'Those in builtinModels need no GPU or Modly.',
    effect: 'reads',
    summarize: ({ models, builtinModels }) =>
      `${count(models.length, 'model')} in Modly and ${builtinModels.length} built in.`,
  },
})

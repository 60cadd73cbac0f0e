import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { facts, rawCell } from '../../cli/layout.js'
import { fetchActiveModel } from '../../core/modly/active-model.js'
import { modelShape } from '../../core/modly/models.js'

const NO_MODEL = 'Modly has no model installed.'

export default defineCommand({
  summary: "Show Modly's active model.",
  examples: ['modly model current', 'modly model current --json'],
  input: {},
  output: z.object({ model: modelShape.nullable() }),
  execute: async (_input, context) => ({ model: await fetchActiveModel(context) }),
  render: ({ model }) =>
    model
      ? facts({
          Model: model.id,
          Name: rawCell(model.name),
          Downloaded: rawCell(model.downloaded),
          Loaded: rawCell(model.loaded),
        })
      : `${NO_MODEL} Install one with \`modly ext install <owner/name>\`.`,
  tool: {
    name: 'modly.model.current',
    title: 'Active model',
    description:
      "Get Modly's active model, and whether it is downloaded and loaded. It is null if none is installed.",
    effect: 'reads',
    summarize: ({ model }) => (model ? `The active model is ${model.id}.` : NO_MODEL),
  },
})

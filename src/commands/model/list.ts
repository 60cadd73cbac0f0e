import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { lines, rawCell, table } from '../../cli/layout.js'
import { count, formatBytes } from '../../core/base/text/format.js'
import { type Weights, weightsShape } from '../../core/extensions/weights/judge.js'
import { listWithWeights } from '../../core/extensions/weights/list.js'
import { type Model, modelShape } from '../../core/modly/models.js'
import { listingOf } from '../../core/nodes/built-in/built-in.js'
import { BUILT_IN_MODELS } from '../../core/nodes/built-in/list.js'

function row(model: Model, weights: Weights | undefined) {
  const present = weights?.variants.filter(({ state }) => state === 'present').map(({ id }) => id) ?? []
  const downloaded = {
    present: present.join(', ') || true,
    partial: 'partly',
    missing: false,
    none: undefined,
  }
  return [
    ...[model.id, model.name, model.active].map(rawCell),
    (weights && downloaded[weights.state]) ?? rawCell(model.downloaded),
    ...[model.loaded, model.vram_gb].map(rawCell),
    weights?.bytes ? formatBytes(weights.bytes) : undefined,
  ]
}

export default defineCommand({
  summary: "List Modly's models, and the one that is built in.",
  description:
    "Whether a model is downloaded is judged by its manifest's checks and by unfinished files. For a model with variants, the column names those that are there.",
  examples: ['modly model list', 'modly model list --json'],
  input: {},
  output: z.object({
    models: z.array(modelShape),
    builtinModels: z.array(modelShape),
    weights: z.array(weightsShape.pick({ modelId: true, state: true, folder: true, bytes: true })),
  }),
  execute: async (_input, context) => ({
    ...(await listWithWeights(context)),
    builtinModels: BUILT_IN_MODELS.map(listingOf),
  }),
  render: ({ models, builtinModels, weights, modelsDir, elsewhere }) =>
    lines(
      table(
        ['id', 'name', 'active', 'downloaded', 'loaded', 'vram_gb', 'size'],
        [...models, ...builtinModels].map((model: Model) =>
          row(
            model,
            weights.find(({ modelId }) => modelId === model.id),
          ),
        ),
      ),
      models.length === 0
        ? '\nModly has no models yet. `modly ext search` lists some to install.'
        : modelsDir &&
            `\nA model's weights are in the folder with its id, below ${modelsDir}${elsewhere ? " on Modly's machine" : ''}.`,
      ...weights.map(({ state, problem, fix }) => state === 'partial' && [problem, fix].join(' ')),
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

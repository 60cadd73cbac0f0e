import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { positional, text } from '../../cli/fields.js'
import { lines, table } from '../../cli/layout.js'
import { errorLine } from '../../core/base/text/format.js'
import { executeRecipe } from '../../core/jobs/recipes/execute.js'
import { recipeInput, recipeOptions } from '../../core/jobs/recipes/request.js'
import { errorTextOf } from '../../core/runs/run.js'

const anyObject = z.record(z.string(), z.unknown())

export default defineCommand({
  summary: 'Take a recipe one step further, without waiting.',
  description:
    'A recipe generates a mesh, and may then optimize or export it. The least input is {"imagePath":"chair.png","modelId":"builtin/inflate"}. Call it again with the `nextAction.input` of its --json output until it has ended. From a shell, `modly make` is simpler.',
  examples: ['modly recipe execute image_to_mesh --input-json "@input.json" --json'],
  experimental: true,
  input: {
    recipe: positional(
      text('image_to_mesh, image_to_mesh_optimized, image_to_mesh_exported, or an id from the catalog.'),
    ),
    input: recipeInput.describe('The picture, the model, and the options of later steps.'),
    options: recipeOptions.optional().describe('The state to resume from, as the last call gave it.'),
  },
  output: z.object({
    recipe: z.string(),
    status: z.string(),
    steps: z.array(z.object({ id: z.string(), status: z.string() })),
    runIds: z.record(z.string(), z.string()),
    outputs: z.object({ meshPath: z.string().optional(), exportUrl: z.string().optional() }),
    limits: anyObject,
    nextAction: z.object({ kind: z.string() }),
  }),
  execute: (request, context) => executeRecipe(context, request),
  render: ({ recipe, status, steps, nextAction }) =>
    lines(
      `${recipe}: ${status}`,
      table(
        ['step', 'status', 'run', 'result'],
        steps.map((step) => [
          step.id,
          step.status,
          step.run?.runId,
          step.outputs?.meshPath ?? errorLine(errorTextOf(step) ?? '-'),
        ]),
      ),
      nextAction.input &&
        `To go on, repeat the command with this as --options-json:\n${JSON.stringify(nextAction.input.options)}`,
    ),
  tool: {
    name: 'modly.recipe.execute',
    title: 'Run a recipe',
    description:
      'Turn a picture into a mesh, then optionally optimize or export it. Each call starts at most one run and never waits. While status is running, call again about once a second with nextAction.input unchanged. The result is outputs.meshPath.',
    effect: 'creates',
  },
})

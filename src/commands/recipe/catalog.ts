import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { lines, table } from '../../cli/layout.js'
import { count } from '../../core/base/text/format.js'
import { recipeCatalog } from '../../core/jobs/recipes/derived.js'

export default defineCommand({
  summary: 'List the saved workflows that can run as recipes.',
  description:
    'They are the workflows in MODLY_RECIPE_WORKFLOW_CATALOG_DIR that are named "Recipe <anything> / Template".',
  examples: ['modly recipe catalog'],
  experimental: true,
  input: {},
  output: z.object({
    recipes: z.array(z.object({ id: z.string(), modelId: z.string(), steps: z.array(z.string()) })),
    skipped: z.array(z.object({ relativePath: z.string(), reason: z.string() })),
  }),
  execute: (_input, context) => recipeCatalog(context),
  render: ({ recipes, skipped }) =>
    lines(
      recipes.length === 0
        ? 'No derived recipes. They are read from the folder that MODLY_RECIPE_WORKFLOW_CATALOG_DIR names.'
        : table(
            ['id', 'model', 'steps'],
            recipes.map(({ id, modelId, steps }) => [id, modelId, steps.join(', ')]),
          ),
      ...skipped.map(({ relativePath, reason }) => `Skipped ${relativePath}: ${reason}`),
    ),
  tool: {
    name: 'modly.recipe.catalog',
    title: 'List derived recipes',
    description:
      "List the recipes derived from the user's saved workflows, for modly.recipe.execute. The three built-in recipes are not listed.",
    effect: 'reads',
    summarize: ({ recipes }) => count(recipes.length, 'derived recipe'),
  },
})

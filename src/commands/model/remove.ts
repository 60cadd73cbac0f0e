import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { field, positional, text, toggle } from '../../cli/fields.js'
import { lines } from '../../cli/layout.js'
import { forceDuringRun } from '../../cli/shared-fields.js'
import { formatBytes } from '../../core/base/text/format.js'
import { removeWeights } from '../../core/extensions/weights/remove.js'

export default defineCommand({
  summary: "Delete a model's weights, to free their space.",
  description:
    'The extension stays installed. Shared weights that another node needs are kept. It also takes the id of a model whose extension is gone, or <extension>/_shared/<group>.',
  examples: [
    'modly model remove triposg/generate',
    'modly model remove trellis2/generate --variant Q8_0 --yes',
  ],
  input: {
    modelId: positional(text('An id from `modly model list`.')),
    variant: text('Delete only the files of this variant.').optional(),
    yes: field(toggle('Do not ask first. Needed without a terminal.'), { char: 'y' }),
    force: forceDuringRun,
  },
  output: z.object({
    modelId: z.string(),
    variant: z.string().nullable(),
    removed: z.array(z.string()),
    freedBytes: z.number(),
    kept: z.array(z.object({ id: z.string(), neededBy: z.array(z.string()) })),
  }),
  execute: (input, context) => removeWeights(context, input),
  render({ modelId, variant, removed, freedBytes, kept }) {
    const weights = `${variant ? `${variant} ` : ''}weights of ${modelId}`
    return lines(
      removed.length > 0
        ? `Removed the ${weights}, and freed ${formatBytes(freedBytes)}.`
        : `There are no ${weights} to remove.`,
      ...kept.map(
        ({ id, neededBy }) =>
          `Kept the shared weights for ${neededBy.join(', ')}. \`modly model remove ${id}\` deletes them.`,
      ),
    )
  },
})

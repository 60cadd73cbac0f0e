import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { extensionsDir, unusedSetupFields } from '../../cli/ext/fields.js'
import { field, positional, text, toggle } from '../../cli/fields.js'
import { removeExtension } from '../../core/extensions/remove.js'

export default defineCommand({
  summary: 'Remove an extension and its backups.',
  description: "Its weights stay in Modly's models folder. Of a linked extension, only the link is removed.",
  examples: ['modly ext remove triposg', 'modly ext remove triposg --yes'],
  input: {
    id: positional(text("The extension's id.")),
    yes: field(toggle('Do not ask first. Needed without a terminal.'), { char: 'y' }),
    extensionsDir,
    ...unusedSetupFields,
  },
  output: z.object({
    remove: z.object({
      id: z.string(),
      path: z.string(),
      removed: z.boolean(),
      linked: z.boolean(),
      backupsRemoved: z.number(),
    }),
  }),
  execute: async (input, context) => ({ remove: await removeExtension(context, input) }),
  render: ({ remove: { id, linked } }) =>
    linked ? `Removed the link to ${id}. Its source is untouched.` : `Removed ${id}. Its weights are kept.`,
})

import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { extensionsDir, unusedSetupFields } from '../../cli/ext/fields.js'
import { titleOf } from '../../cli/ext/text.js'
import { positional, text } from '../../cli/fields.js'
import { rollBackExtension } from '../../core/extensions/rollback.js'

export default defineCommand({
  summary: "Put an extension's previous version back, with its venv.",
  description:
    'Nothing is downloaded or set up. The version that it replaces is kept, so a second rollback undoes the first.',
  examples: ['modly ext rollback triposg'],
  input: { id: positional(text("The extension's id.")), extensionsDir, ...unusedSetupFields },
  output: z.object({
    rollback: z.object({
      id: z.string(),
      version: z.string().nullable(),
      replacedVersion: z.string().nullable(),
      commit: z.string().nullable(),
      path: z.string(),
      verified: z.boolean(),
    }),
  }),
  execute: async (input, context) => ({
    rollback: await rollBackExtension(context, input.id, input.extensionsDir),
  }),
  render: ({ rollback }) =>
    `${titleOf(rollback)} is back${rollback.replacedVersion ? `, in place of ${rollback.replacedVersion}` : ''}.`,
})

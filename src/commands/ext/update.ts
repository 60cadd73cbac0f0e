import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { extensionsDir, setupFields, unusedYes } from '../../cli/ext/fields.js'
import { shortCommit } from '../../cli/ext/text.js'
import { positional, text, toggle } from '../../cli/fields.js'
import { lines, table } from '../../cli/layout.js'
import { type Update, UPDATE_STATUSES, updateExtensions } from '../../core/extensions/update.js'

function renderUpdates(updates: Update[]): string {
  if (updates.length === 0) return 'No extensions are installed.'
  return lines(
    table(
      ['id', 'status', 'version', 'commit', 'latest'],
      updates.map(({ id, status, version, commit, latestCommit }) => [
        id,
        status,
        version,
        shortCommit(commit),
        shortCommit(latestCommit),
      ]),
    ),
    // The command's own error is the first of them.
    ...updates.flatMap(({ id, error }) => (error ? `${id}: ${error.message}` : [])).slice(1),
  )
}

export default defineCommand({
  summary: 'Install the newer version of one extension, or of all.',
  description:
    'It compares the recorded commit with the branch or tag that was installed, or the recorded files with the source folder. Each update is an `ext install`: it needs the same consent, and a failed one leaves the installed version.',
  examples: ['modly ext update --check', 'modly ext update triposg --allow-third-party'],
  input: {
    id: positional(text('The extension. By default all of them.').optional()),
    check: toggle('Only say what is out of date.'),
    yes: unusedYes,
    extensionsDir,
    ...setupFields,
  },
  output: z.object({
    updates: z.array(
      z.object({
        id: z.string(),
        status: z.enum(UPDATE_STATUSES),
        version: z.string().nullable(),
        commit: z.string().nullable(),
        latestCommit: z.string().nullable(),
      }),
    ),
  }),
  execute: (input, context) => updateExtensions(context, input),
  render: ({ updates }) => renderUpdates(updates),
})

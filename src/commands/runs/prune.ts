import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { count } from '../../core/base/text/format.js'
import { pruneMade } from '../../core/jobs/make/prune.js'
import { pruneRuns } from '../../core/runs/history.js'

export default defineCommand({
  summary: 'Remove the records of runs and background makes that ended long ago.',
  description:
    'Their meshes stay, and so do the takes of `modly make` that still exist. Their idempotency keys become free.',
  examples: ['modly runs prune --older-than-days 30'],
  input: { olderThanDays: z.number().min(0).describe('Keep the runs that ended within this many days.') },
  output: z.object({ removed: z.int(), removedFiles: z.int(), removedMakes: z.int() }),
  execute: async ({ olderThanDays }, context) => ({
    removedFiles: await pruneMade(context, olderThanDays),
    removed: await pruneRuns(context, olderThanDays),
    removedMakes: await pruneRuns(context, olderThanDays, 'makes'),
  }),
  render: ({ removed, removedMakes, removedFiles }) =>
    `Removed ${count(removed + removedMakes, 'record')}${removedFiles > 0 ? `, and what make knew of ${count(removedFiles, 'file')} that ${removedFiles === 1 ? 'is' : 'are'} gone` : ''}.`,
})

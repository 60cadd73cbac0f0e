import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { pruneRuns } from '../../core/runs/history.js'
import { count } from '../../core/base/text/format.js'

export default defineCommand({
  summary: 'Remove the records of runs that ended long ago.',
  description: 'Their meshes stay, and their idempotency keys become free.',
  examples: ['modly runs prune --older-than-days 30'],
  input: { olderThanDays: z.number().min(0).describe('Keep the runs that ended within this many days.') },
  output: z.object({ removed: z.int() }),
  execute: async ({ olderThanDays }, context) => ({ removed: await pruneRuns(context, olderThanDays) }),
  render: ({ removed }) => `Removed ${count(removed, 'record')}.`,
})

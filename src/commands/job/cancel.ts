import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { jobShape, renderJob } from '../../cli/runs/text.js'
import { jobId } from '../../cli/shared-fields.js'
import { cancelRun } from '../../core/runs/cancel.js'
import { asJob } from '../../core/runs/present.js'

export default defineCommand({
  summary: 'Cancel a job.',
  description: 'A finished job stays as it is, and no other run is disturbed.',
  examples: ['modly job cancel <job-id>'],
  input: { jobId },
  output: z.object({ jobId: z.string(), result: z.unknown(), job: jobShape }),
  execute: async ({ jobId }, context) => {
    const { run, result } = await cancelRun(context, { kind: 'job', runId: jobId })
    return { jobId, result, job: asJob(run) }
  },
  render: renderJob,
})

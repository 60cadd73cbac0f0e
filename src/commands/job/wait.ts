import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { jobShape, renderJob } from '../../cli/runs/text.js'
import { exitStatus, jobId, waitFields } from '../../cli/shared-fields.js'
import { applyExitStatus, refuseFailedJob } from '../../core/runs/outcome.js'
import { asJob } from '../../core/runs/present.js'
import { waitForRun } from '../../core/runs/wait.js'

export default defineCommand({
  summary: 'Wait for a job to end, and fail if it does.',
  description: 'It rides out a Modly that stops answering. Neither a timeout nor Ctrl-C stops the job.',
  examples: ['modly job wait <job-id> --timeout-ms 1800000'],
  input: { jobId, ...waitFields, exitStatus },
  output: z.object({ jobId: z.string(), intervalMs: z.int(), timeoutMs: z.int(), job: jobShape }),
  execute: async ({ jobId, exitStatus, ...limits }, context) => {
    const { run, polling } = await waitForRun(context, { kind: 'job', runId: jobId }, limits)
    const data = { jobId, intervalMs: polling.intervalMs, timeoutMs: polling.timeoutMs, job: asJob(run) }
    refuseFailedJob(run, data)
    return applyExitStatus(exitStatus, run, data)
  },
  render: renderJob,
})

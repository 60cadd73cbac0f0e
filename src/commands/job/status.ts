import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { jobShape, renderJob } from '../../cli/runs/text.js'
import { exitStatus, jobId } from '../../cli/shared-fields.js'
import { observeRun } from '../../core/runs/observe.js'
import { applyExitStatus } from '../../core/runs/outcome.js'
import { asJob } from '../../core/runs/present.js'

export default defineCommand({
  summary: 'Show the state of a job.',
  examples: ['modly job status <job-id>'],
  input: { jobId, exitStatus },
  output: z.object({ jobId: z.string(), job: jobShape }),
  execute: async ({ jobId, exitStatus }, context) => {
    const run = await observeRun(context, { kind: 'job', runId: jobId })
    return applyExitStatus(exitStatus, run, { jobId, job: asJob(run) })
  },
  render: renderJob,
  tool: {
    name: 'modly.job.status',
    title: 'Check a job',
    description:
      'Get the state of a generation job that was begun from the shell. For a run id, use modly.workflowRun.status.',
    effect: 'reads',
  },
})

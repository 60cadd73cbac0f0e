import { basename } from 'node:path'

import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { field } from '../../cli/fields.js'
import { lines, table } from '../../cli/layout.js'
import { count, truncate } from '../../core/base/text/format.js'
import { describeOtherRun, glanceAtOtherRuns } from '../../core/runs/busy.js'
import { listRuns, type RunSummary } from '../../core/runs/history.js'
import { STATE_OF_STATUS } from '../../core/runs/run.js'

const limit = z.int().min(1).describe('The most runs to list.')

function row({ runId, status, inputs, output, error, createdAt }: RunSummary) {
  const file = [inputs.imagePath, inputs.workspacePath, inputs.meshPath].find(
    (path) => typeof path === 'string',
  )
  const subject = file
    ? basename(file)
    : typeof inputs.prompt === 'string'
      ? truncate(inputs.prompt, 40)
      : undefined
  const started = `${createdAt.slice(0, 10)} ${createdAt.slice(11, 16)}`
  return [
    runId,
    status,
    started,
    String(inputs.modelId ?? inputs.processId),
    subject,
    output ?? (error && truncate(error, 60)),
  ]
}

export default defineCommand({
  summary: 'List the runs that were started from here, newest first.',
  description:
    'A Modly that lists its runs also tells of the unfinished ones that were begun in its window or by another client. These are in `otherRuns`, whatever the flags.',
  examples: ['modly runs list --limit 10', 'modly runs list --status failed --json'],
  input: {
    status: z
      .enum([...STATE_OF_STATUS.keys(), 'in_progress'])
      .optional()
      .describe(
        'Only runs in this state. Words that mean the same, such as done and succeeded, find the same runs.',
      ),
    limit: field(limit.optional(), { tool: limit.default(20) }),
  },
  output: z.object({ runs: z.array(z.object({ runId: z.string(), kind: z.string(), status: z.string() })) }),
  async execute(input, context) {
    const [runs, otherRuns] = await Promise.all([listRuns(context, input), glanceAtOtherRuns(context)])
    return { runs, ...(otherRuns.length > 0 && { otherRuns }) }
  },
  render: ({ runs, otherRuns = [] }) =>
    lines(
      runs.length === 0
        ? 'No runs.'
        : table(['id', 'status', 'created (utc)', 'with', 'input', 'result'], runs.map(row)),
      ...otherRuns.map((run) => `${describeOtherRun(run)} is ${run.status}.`),
    ),
  tool: {
    name: 'modly.runs.list',
    title: 'List runs',
    description:
      'List the generations and process runs started from this machine, newest first. Use it to find a run id that you lost.',
    toolset: 'ops',
    effect: 'reads',
    summarize: ({ runs }) => count(runs.length, 'run'),
  },
})

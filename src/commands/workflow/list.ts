import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { lines, table } from '../../cli/layout.js'
import { workflowShape } from '../../cli/make/workflow-text.js'
import { count } from '../../core/base/text/format.js'
import { listWorkflows } from '../../core/jobs/workflows/describe.js'

export default defineCommand({
  summary: "List the workflows that are saved in Modly's editor, and whether each can run.",
  description: 'It works with Modly down. Run one with `modly make --workflow`.',
  examples: ['modly workflow list'],
  input: {},
  output: z.object({ folder: z.string(), workflows: z.array(workflowShape) }),
  execute: (_input, context) => listWorkflows(context),
  render: ({ folder, workflows }) =>
    workflows.length === 0
      ? `There are no workflows in ${folder}.`
      : lines(
          table(
            ['name', 'takes', 'runnable', 'id'],
            workflows.map(({ name, inputs, runnable, id }) => [
              name,
              inputs.map(({ kind }) => kind).join(' + ') || '-',
              runnable,
              id,
            ]),
          ),
          ...workflows.flatMap(({ name, problems }) => problems.map(({ message }) => `${name}: ${message}`)),
        ),
  tool: {
    name: 'modly.workflow.list',
    title: 'List saved workflows',
    description:
      "List the workflows saved in Modly's editor, with their inputs and problems. Run one by its name with modly.make.",
    toolset: 'studio',
    effect: 'reads',
    summarize: ({ workflows }) => `${count(workflows.length, 'workflow')}.`,
  },
})

import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { positional, text } from '../../cli/fields.js'
import { renderWorkflow, workflowShape } from '../../cli/make/workflow-text.js'
import { showWorkflow } from '../../core/jobs/workflows/describe.js'

export default defineCommand({
  summary: 'Draw a saved workflow, with its inputs, its params and what it lacks.',
  description: 'It works with Modly down. The ids in brackets are those that --input and --param take.',
  examples: ['modly workflow show "Lamp to STL"', 'modly workflow show shared/lamp.json'],
  input: { workflow: positional(text("The workflow's name, id or file.")) },
  output: workflowShape.extend({
    nodes: z.array(z.object({ id: z.string(), type: z.string(), from: z.array(z.string()) })),
    outputs: z.array(z.object({ node: z.string(), kind: z.string() })),
  }),
  execute: ({ workflow }, context) => showWorkflow(context, workflow),
  render: (workflow) => renderWorkflow(workflow),
  tool: {
    name: 'modly.workflow.show',
    title: 'Show a saved workflow',
    description:
      "Show a saved workflow's nodes with their params, its inputs and what it lacks. The node ids are those that input and params of modly.make take.",
    toolset: 'studio',
    effect: 'reads',
  },
})

import * as z from 'zod'

import { defineCommand } from '../cli/define-command.js'
import { lines, table } from '../cli/layout.js'
import { count } from '../core/base/text/format.js'
import { listNodes } from '../core/nodes/overview.js'

export default defineCommand({
  summary: 'List all that `make` can run, with what each takes and gives.',
  description:
    'A question mark follows what is optional. It works with Modly down. `modly model params` gives the defaults and ranges of one node.',
  examples: ['modly nodes'],
  input: {},
  output: z.object({
    isModlyUp: z.boolean(),
    nodes: z.array(z.object({ id: z.string(), takes: z.string(), gives: z.string() })),
  }),
  execute: (_input, context) => listNodes(context),
  render: ({ nodes, hint }) =>
    lines(
      table(
        ['id', 'takes', 'gives', 'note'],
        nodes.map(({ id, takes, gives, active, problem }) => [
          id,
          takes,
          gives,
          problem ?? (active && 'active'),
        ]),
      ),
      hint && `\n${hint}`,
    ),
  tool: {
    name: 'modly.nodes.list',
    title: 'List what is installed',
    description:
      'List the installed models and processes in brief: the id, what each takes (? is optional) and gives, and its params. Works with Modly down.',
    toolset: 'studio',
    effect: 'reads',
    summarize: ({ nodes, isModlyUp }) =>
      `${count(nodes.length, 'node')}. Modly is ${isModlyUp ? 'up' : 'down'}.`,
  },
})

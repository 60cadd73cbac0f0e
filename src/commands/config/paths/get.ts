import * as z from 'zod'

import { defineCommand } from '../../../cli/define-command.js'
import { facts } from '../../../cli/layout.js'
import { fetchPaths } from '../../../core/modly/paths.js'
import { pathsShape } from '../../../core/modly/workspace.js'

export default defineCommand({
  summary: 'Show the folders that the running Modly uses.',
  examples: ['modly config paths get', 'modly config paths get --json'],
  input: {},
  output: z.object({ paths: pathsShape, runtimeOnly: z.literal(true) }),
  execute: async (_input, context) => ({ paths: await fetchPaths(context), runtimeOnly: true as const }),
  render: ({ paths }) => facts({ Models: paths.models_dir, Workspace: paths.workspace_dir }),
  tool: {
    name: 'modly.config.paths.get',
    title: "Modly's folders",
    description:
      "Get Modly's models and workspace folders. A run's workspace path is relative to workspace_dir.",
    effect: 'reads',
    summarize: ({ paths }) => `The workspace is ${paths.workspace_dir}.`,
  },
})

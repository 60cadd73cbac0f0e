import * as z from 'zod'

import { defineCommand } from '../../../cli/define-command.js'
import { facts, lines } from '../../../cli/layout.js'
import { isModlyElsewhere, pathsShape } from '../../../core/modly/location.js'
import { fetchPaths } from '../../../core/modly/paths.js'

export default defineCommand({
  summary: 'Show the folders that the running Modly uses.',
  examples: ['modly config paths get', 'modly config paths get --json'],
  input: {},
  output: z.object({
    paths: pathsShape,
    runtimeOnly: z.literal(true),
    elsewhere: z.literal(true).optional(),
  }),
  execute: async (_input, context) => ({
    paths: await fetchPaths(context),
    runtimeOnly: true as const,
    ...((await isModlyElsewhere(context)) && { elsewhere: true as const }),
  }),
  render: ({ paths, elsewhere }) =>
    lines(
      facts({ Models: paths.models_dir, Workspace: paths.workspace_dir }),
      elsewhere && 'These are on another machine.',
    ),
  tool: {
    name: 'modly.config.paths.get',
    title: "Modly's folders",
    description:
      "Get Modly's models and workspace folders. A run's workspace path is relative to workspace_dir.",
    effect: 'reads',
    summarize: ({ paths, elsewhere }) =>
      `The workspace is ${paths.workspace_dir}${elsewhere ? ', on another machine' : ''}.`,
  },
})

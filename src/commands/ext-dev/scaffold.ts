import { plannerCommand } from '../../cli/ext/planner-command.js'

export default plannerCommand('scaffold', {
  summary: 'List what to write for an extension, and how to check each step.',
  description: 'The folder needs only a manifest.json to start from.',
  examples: ['modly ext-dev scaffold', 'modly ext-dev scaffold ./my-extension --json'],
  tool: {
    name: 'modly.extDev.scaffold',
    title: 'Plan an extension',
    description:
      'Get ordered steps (scaffold_plan.steps) for implementing the Modly extension whose manifest.json is in a folder: the files to write, how Modly calls them and how to check each. Write the files yourself, then call modly.extDev.audit.',
  },
})

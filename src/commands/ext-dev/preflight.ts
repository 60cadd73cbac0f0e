import { plannerCommand } from '../../cli/ext/planner-command.js'

export default plannerCommand('preflight', {
  summary: 'Check an extension, and that Modly is up to try it.',
  description: 'A Modly that is down is reported, and does not fail the command.',
  examples: ['modly ext-dev preflight', 'modly ext-dev preflight ./my-extension --exit-status'],
  takesExitStatus: true,
  tool: {
    name: 'modly.extDev.preflight',
    title: 'Check an extension before a trial',
    description:
      'Check the Modly extension in a folder, and whether Modly is up to try it (checks.fastapi.ready). A finding with severity error means that Modly would refuse the extension or fail to load it: apply its fix and call again.',
  },
})

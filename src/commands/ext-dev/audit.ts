import { plannerCommand } from '../../cli/ext/planner-command.js'

export default plannerCommand('audit', {
  summary: 'Find what Modly would refuse, ignore or misread in an extension.',
  description:
    'An error means that Modly would refuse the extension or fail to load it. With Modly up, the audit also says whether the extension is loaded, or its id taken.',
  examples: ['modly ext-dev audit', 'modly ext-dev audit ./my-extension --exit-status'],
  takesExitStatus: true,
  tool: {
    name: 'modly.extDev.audit',
    title: 'Audit an extension',
    description:
      'Find what Modly would refuse, ignore or misread in the extension in a folder, and whether a running Modly has loaded it or has its id taken. Each finding has a place and a fix; severity error means that it would not install or load. Call it again after each change.',
  },
})

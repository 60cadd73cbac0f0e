import { plannerCommand } from '../../cli/ext/planner-command.js'

export default plannerCommand('release-plan', {
  summary: 'List what to do before releasing an extension.',
  description: 'The checklist names its nodes, weights and open findings, and says how to check each item.',
  examples: ['modly ext-dev release-plan', 'modly ext-dev release-plan ./my-extension --json'],
  tool: {
    name: 'modly.extDev.releasePlan',
    title: "Plan an extension's release",
    description:
      'Get an ordered checklist (release_plan.checklist) for releasing the Modly extension in a folder, with how to check each item. Call modly.extDev.audit first.',
  },
})

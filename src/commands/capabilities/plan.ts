import { defineCommand } from '../../cli/define-command.js'
import { capabilityFields, planOutput, renderPlan } from '../../cli/runs/capability-fields.js'
import { planCapability } from '../../core/nodes/capabilities/plan.js'

export default defineCommand({
  summary: 'Find the model or process that a name means, and the params that it would get.',
  description:
    'Nothing is started. An exact id beats an extension id, then a name, then a part of either; a tie lists `candidates`, and builtin/inflate matches only when named. The keys triposg, hunyuan3d, mesh-optimizer, mesh-exporter, unirig and scene-mesh-import add spellings and aliases of params, which `guide` lists. Aliases become ids, and params that the match does not declare are dropped with a warning.',
  examples: [
    'modly capabilities plan "optimize mesh"',
    'modly capabilities plan triposg --params-json "@params.json"',
  ],
  input: capabilityFields,
  output: planOutput,
  execute: (input, context) => planCapability(context, input),
  render: (plan) => renderPlan(plan),
  tool: {
    name: 'modly.capability.plan',
    title: 'Plan a capability',
    description:
      'Resolve a loose name to an installed model or process and its canonical params. Starts nothing. If status is "supported", modly.capability.execute can run it.',
    effect: 'reads',
  },
})

import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { jsonObject } from '../../cli/fields.js'
import { lines } from '../../cli/layout.js'
import { capabilityFields, planOutput, renderPlan } from '../../cli/runs/capability-fields.js'
import { renderRun, runOutput, runShape } from '../../cli/runs/text.js'
import { executeCapability } from '../../core/jobs/capability.js'
import { rawObject } from '../../core/modly/api.js'

const { capability, params } = capabilityFields

export default defineCommand({
  summary: 'Plan a capability and start its one run, without waiting.',
  description:
    'It starts any model but trellis2/refine, the optimizer, the exporter into its default folder, and processes that take no mesh. For any other plan it starts nothing and says why. Its input has imagePath, prompt, meshPath, filePath or views.',
  examples: [
    'modly capabilities execute builtin/inflate --input-json "@input.json"',
    'modly capabilities execute "optimize mesh" --input-json "@input.json" --params-json "@params.json"',
  ],
  input: {
    capability,
    input: jsonObject(
      'For a model {"kind":"image","imagePath":file} or {"kind":"text","prompt":text}, with any meshPath or views; for a process {"meshPath":workspace path} or {"prompt":text}.',
    ),
    params,
  },
  output: z.object({
    plan: planOutput,
    execution: z.object({
      executed: z.boolean(),
      surface: z.string().nullable(),
      arguments: rawObject.nullable(),
      outputMode: z.string().optional(),
    }),
    run: runShape.nullable(),
    meta: z.object({ polling: runOutput.shape.meta.nullable(), source: rawObject, limits: rawObject }),
    error: z.object({ code: z.string(), message: z.string() }).optional(),
  }),
  execute: (input, context) => executeCapability(context, input),
  render: ({ plan, run }) => {
    if (plan.status !== 'supported') return `Nothing was started. ${renderPlan(plan)}`
    const outcome = run ? renderRun({ run }) : `${plan.cap.matchedId ?? plan.cap.requested} did not start.`
    return lines(outcome, ...plan.warnings.map((warning) => `Warning: ${warning}`))
  },
  tool: {
    name: 'modly.capability.execute',
    title: 'Run a capability',
    description:
      'Plan, then start one run of a model, the optimizer, the exporter or a process that takes no mesh. Does not wait: follow meta.polling.nextAction. An unsupported plan starts nothing (executed:false).',
    effect: 'creates',
  },
})

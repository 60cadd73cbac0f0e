import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { facts, lines } from '../../cli/layout.js'
import {
  adviceOutput,
  capabilityFields,
  renderAdvice,
  targetOutput,
} from '../../cli/runs/capability-fields.js'
import { rawObject } from '../../core/modly/api.js'
import { guideCapability } from '../../core/nodes/capabilities/guide.js'

const paramNames = z.object({ canonical_ids: z.array(z.string()), aliases: z.record(z.string(), z.string()) })

export default defineCommand({
  summary: 'Say whether a capability can be used now, and which params it takes.',
  examples: ['modly capabilities guide triposg', 'modly capabilities guide "export mesh" --json'],
  input: capabilityFields,
  output: z.object({
    requested: z.object({ capability: z.string(), params: rawObject }),
    status: z.enum(['supported_now', 'known_but_unavailable', 'discovered_only']),
    capability_key: z.string().nullable(),
    surface: z.enum(['workflowRun', 'processRun', 'desktopBridge', 'none']),
    available_safe_params: z.object({ allowed: paramNames, available_now: paramNames }),
    discovered_extras: z.array(targetOutput),
    ...adviceOutput,
  }),
  execute: (input, context) => guideCapability(context, input),
  render: (guide) => {
    const { canonical_ids, aliases } = guide.available_safe_params.available_now
    return lines(
      `${guide.requested.capability}: ${guide.status}`,
      facts({
        Target: guide.target?.id,
        Surface: guide.surface,
        Params: canonical_ids.join(', '),
        Aliases: Object.entries(aliases)
          .map(([alias, id]) => `${alias} (${id})`)
          .join(', '),
        'Also installed': guide.discovered_extras.map(({ id }) => id).join(', '),
      }),
      renderAdvice(guide),
    )
  },
  tool: {
    name: 'modly.capability.guide',
    title: 'Explain a capability',
    description:
      'Say whether a model or process is usable now, why not, which params and aliases it takes, and what else is installed. Starts nothing.',
    effect: 'reads',
  },
})

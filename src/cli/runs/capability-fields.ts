import * as z from 'zod'

import { rawObject } from '../../core/modly/api.js'
import type { Plan } from '../../core/nodes/capabilities/plan.js'
import { jsonObject, positional, text } from '../fields.js'
import { facts, lines } from '../layout.js'

/** What `capabilities plan`, `guide` and `execute` share. */
export const capabilityFields = {
  capability: positional(text('An id, a name or part of one, such as "triposg" or "optimize mesh".')),
  params: jsonObject('Param values, by id or alias.').optional(),
}

export const targetOutput = z.object({ kind: z.string(), id: z.string(), name: z.string() })

export const adviceOutput = {
  target: targetOutput.nullable(),
  warnings: z.array(z.string()),
  reasons: z.array(z.string()),
  candidates: z.array(targetOutput).optional(),
  supplemental_inputs: z.array(z.object({ name: z.string(), location: z.string() })).optional(),
}

export const planOutput = z.object({
  status: z.enum(['supported', 'known_but_unavailable', 'unknown']),
  cap: z.object({
    key: z.string().nullable(),
    requested: z.string(),
    matchedId: z.string().nullable(),
    matchedName: z.string().nullable(),
  }),
  surface: z.string().nullable(),
  score: z.number().nullable(),
  params: rawObject,
  ...adviceOutput,
})

/** A plan's reasons name tools, for which a person wants the commands. */
const COMMANDS = new Map([
  ['modly.capabilities.get', '`modly capabilities`'],
  ['modly.processRun.create', '`modly process-run create`'],
  ['modly.scene.importMesh', '`modly scene import-mesh`'],
])

export function renderAdvice({ reasons, warnings }: Pick<Plan, 'reasons' | 'warnings'>): string {
  const advice = reasons.map((reason) =>
    reason.replace(/(?<= )modly\.\w+\.\w+/g, (tool) => COMMANDS.get(tool) ?? tool),
  )
  return lines(...advice, ...warnings.map((warning) => `Warning: ${warning}`))
}

export function renderPlan(plan: Plan): string {
  const { status, cap, surface, params } = plan
  return lines(
    `${cap.requested}: ${status}`,
    facts({
      Match: cap.matchedId,
      Surface: surface,
      Params: Object.keys(params).length > 0 ? JSON.stringify(params) : undefined,
    }) || undefined,
    renderAdvice(plan),
  )
}

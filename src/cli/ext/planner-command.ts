import * as z from 'zod'

import { ARM64_RISKS } from '../../core/ext-dev/checks/arm64.js'
import { failOnErrors, makePlan, type Planner } from '../../core/ext-dev/plan.js'
import { SEVERITIES } from '../../core/ext-dev/rules.js'
import type { LoadedCommand } from '../../host/load-command.js'
import { defineCommand } from '../define-command.js'
import { cliOnly, positional, text, toggle } from '../fields.js'
import { renderPlan } from './planner-text.js'

const object = z.looseObject({})
const name = z.string().nullable()
const texts = z.array(z.string())

const output = z.object({
  plan: z.object({
    command: z.string(),
    workspace: object,
    bucket: z.enum(['model-simple', 'model-managed-setup', 'process-extension']),
    metadata: z.object({
      resolution: z.string(),
      implementation_profile: z.string(),
      setup_contract: z.string(),
      support_state: z.string(),
      surface_owner: z.string(),
      headless_eligible: z.boolean(),
      linux_arm64_risk: z.enum(ARM64_RISKS),
    }),
    identity: z.object({
      planned: z.object({ manifest_id: name, display_name: name, version: name, source: z.string() }),
      live: z.object({
        manifest_id: name,
        confirmed: z.boolean(),
        source: z.string(),
        collision: z.boolean().optional(),
      }),
    }),
    evidence: object,
    checks: object,
    gaps: texts,
    risks: texts,
    findings: z.array(
      z.object({
        rule: z.string(),
        severity: z.enum(SEVERITIES),
        message: z.string(),
        fix: z.string(),
        file: z.string().optional(),
        pointer: z.string().optional(),
        line: z.int().optional(),
      }),
    ),
    next_steps: texts,
    scaffold_plan: object.optional(),
    release_plan: object.optional(),
    plan_only: z.literal(true),
  }),
})

const dir = positional(text("The extension's folder, which holds manifest.json.").default('.'))
const exitStatus = cliOnly(toggle('Exit 1 if a finding is an error.'))

const PLAN_ONLY = "It writes nothing and runs none of the extension's code."

interface PlannerDeclaration {
  summary: string
  description: string
  examples: string[]
  takesExitStatus?: true
  tool: { name: `modly.extDev.${string}`; title: string; description: string }
}

/** The five planners give the same plan, and differ in what they ask Modly and the steps they add. */
export function plannerCommand(planner: Planner, declaration: PlannerDeclaration): LoadedCommand {
  const { summary, description, examples, takesExitStatus, tool } = declaration
  return defineCommand({
    summary,
    description: `${description} ${PLAN_ONLY}`,
    examples,
    input: { dir, ...(takesExitStatus && { exitStatus }) },
    output,
    execute: async (input, context) => {
      const plan = await makePlan(context, planner, input.dir)
      if (input.exitStatus) failOnErrors(plan)
      return { plan }
    },
    render: ({ plan }) => renderPlan(plan),
    tool: { ...tool, description: `${tool.description} ${PLAN_ONLY}`, toolset: 'ext-dev', effect: 'reads' },
  })
}

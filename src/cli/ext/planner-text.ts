import { count } from '../../core/base/text/format.js'
import type { Finding } from '../../core/ext-dev/findings.js'
import type { Plan } from '../../core/ext-dev/plan.js'
import { SEVERITIES } from '../../core/ext-dev/rules.js'
import type { PlanStep } from '../../core/ext-dev/steps.js'
import { facts, lines } from '../layout.js'

const NOUNS = { error: 'error', warning: 'warning', info: 'note' }

function headline({ identity: { planned }, bucket, findings }: Plan): string {
  const totals = SEVERITIES.map((level) =>
    count(findings.filter(({ severity }) => severity === level).length, NOUNS[level]),
  )
  const name = [planned.manifest_id ?? 'This extension', planned.version].filter(Boolean).join(' ')
  return `${name} (${bucket}): ${totals.join(', ')}.`
}

function modlyState({ command, checks: { fastapi }, identity: { live } }: Plan): string | undefined {
  if (fastapi.requested) return fastapi.error?.message ?? 'It is up.'
  if (command !== 'audit') return undefined
  if (live.collision) return 'The id belongs to another extension.'
  if (live.confirmed) return 'It has loaded this extension.'
  return live.source === 'unavailable'
    ? 'It could not be asked whether it has this extension.'
    : 'It has not loaded this extension.'
}

function findingText({ severity, rule, file = '', line, pointer, message, fix }: Finding): string {
  const place = line ? `${file}:${line}` : `${file} ${pointer ?? ''}`.trim()
  return lines(`${severity}  ${rule}  ${place}`, `  ${message}`, `  Fix: ${fix}`)
}

function stepText({ order, title, reason, check }: PlanStep): string {
  return lines(`${order}. ${title}`, `   ${reason}`, `   Done when: ${check}`)
}

export function renderPlan(plan: Plan): string {
  const steps = plan.scaffold_plan?.steps ?? plan.release_plan?.checklist ?? []
  // The bucket is the question, so only what would stop Modly is spelt out beside it.
  const findings = plan.findings.filter(
    ({ severity }) => plan.command !== 'bucket-detect' || severity === 'error',
  )
  return [
    headline(plan),
    facts({ ...plan.metadata, modly: modlyState(plan) }),
    ...findings.map(findingText),
    ...steps.map(stepText),
    lines('Next:', ...plan.next_steps.map((step) => `  ${step}`)),
  ].join('\n\n')
}

import type { Context } from '../base/context.js'
import { type ErrorReport, ModlyError } from '../base/errors.js'
import { count } from '../base/text/format.js'
import { MANIFEST_FILE, textOf } from '../extensions/manifest.js'
import { backendUnavailable, checkHealth } from '../modly/health.js'
import { audit } from './audit.js'
import { describeMetadata, detectBucket } from './buckets.js'
import { type Extension, idOf } from './extension.js'
import { factsOf, type Subject } from './facts.js'
import { checkIdentity, NOT_REQUESTED } from './identity.js'
import { readExtension } from './read-extension.js'
import { planRelease, planScaffold } from './steps.js'

export type Planner = 'bucket-detect' | 'preflight' | 'scaffold' | 'audit' | 'release-plan'

const NEXT_PLANNER = {
  'bucket-detect': 'preflight',
  preflight: 'scaffold',
  scaffold: 'audit',
  audit: 'release-plan',
  'release-plan': 'audit',
} satisfies Record<Planner, Planner>

interface BackendCheck {
  requested: boolean
  available: boolean
  reason?: string
  ready?: boolean
  health?: object
  error?: ErrorReport
}

async function checkBackend(context: Context, command: Planner): Promise<BackendCheck> {
  if (command !== 'preflight') return NOT_REQUESTED
  const health = await checkHealth(context)
  if (health.state === 'up') return { requested: true, available: true, ready: true, health: health.body }
  const error = backendUnavailable(context, health).toJSON()
  return { requested: true, available: false, ready: false, reason: 'health-unavailable', error }
}

function plannedIdentity(extension: Extension) {
  const { displayName, name, version } = extension.manifest
  return {
    manifest_id: idOf(extension),
    display_name: textOf(displayName) ?? textOf(name) ?? idOf(extension),
    version: textOf(version),
    source: MANIFEST_FILE,
  }
}

function nextSteps(subject: Subject, command: Planner): string[] {
  const { planner, test, install } = factsOf(subject)
  const fixes = subject.findings.filter(({ severity }) => severity === 'error').map(({ fix }) => fix)
  if (fixes.length > 0) return [...new Set(fixes), `Run ${planner(command)} again.`]
  return [`Run ${planner(NEXT_PLANNER[command])}.`, `To try it, run ${test}, and for Modly ${install}.`]
}

const from = (source: string, values: Record<string, unknown>) =>
  Object.entries(values).map(([key, value]) => ({ key, value, source }))

/** One planner's plan for the extension in `dir`. It writes nothing and runs none of the extension's code. */
export async function makePlan(context: Context, command: Planner, dir: string) {
  const extension = await readExtension(context, dir)
  const { root, manifestPath, manifest } = extension
  const { live, bridge, clashes } = await checkIdentity(context, extension, {
    asksModly: command === 'audit',
  })
  const bucket = detectBucket(manifest)
  const findings = audit(extension, clashes)
  const metadata = describeMetadata(extension, bucket, findings)
  const planned = plannedIdentity(extension)
  const subject = { extension, bucket, findings, platform: context.settings.platform }
  const collision = live.collision ? ['live-identity-collision'] : []
  const isUnconfirmed = command === 'audit' && !live.confirmed && !live.collision

  return {
    command,
    workspace: { root, manifestPath, manifestFilename: MANIFEST_FILE },
    bucket,
    metadata,
    identity: { planned, live },
    evidence: {
      observed: [
        ...from('filesystem', { 'workspace.root': root, 'workspace.manifest_path': manifestPath }),
        ...from(MANIFEST_FILE, { 'manifest.id': planned.manifest_id }),
      ],
      derived: from(metadata.resolution, { bucket, metadata, 'identity.planned': planned }),
      assumed: from(live.source, { 'identity.live': live }),
    },
    checks: {
      local: { ready: true, source: MANIFEST_FILE },
      fastapi: await checkBackend(context, command),
      bridge,
    },
    gaps: isUnconfirmed ? ['live-identity-unconfirmed'] : collision,
    risks: [
      ...(metadata.surface_owner === 'electron' ? ['electron-owned-surface'] : []),
      ...(metadata.linux_arm64_risk === 'elevated' ? ['linux-arm64-compatibility'] : []),
      ...collision,
    ],
    findings,
    next_steps: nextSteps(subject, command),
    ...(command === 'scaffold' && { scaffold_plan: planScaffold(subject) }),
    ...(command === 'release-plan' && { release_plan: planRelease(subject) }),
    plan_only: true as const,
  }
}

export type Plan = Awaited<ReturnType<typeof makePlan>>

/** What `--exit-status` does: an error fails the command, which still carries its plan. */
export function failOnErrors(plan: Plan): void {
  const errors = plan.findings.filter(({ severity }) => severity === 'error')
  const [first] = errors
  if (!first) return
  throw new ModlyError('DEGRADED', `The extension has ${count(errors.length, 'error')}. ${first.message}`, {
    hint: first.fix,
    details: { rules: errors.map(({ rule }) => rule) },
    data: { plan },
  })
}

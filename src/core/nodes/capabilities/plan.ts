import type { Context } from '../../base/context.js'
import type { JsonObject } from '../../base/text/json.js'
import { didYouMean, nearMatches } from '../../base/text/suggest.js'
import { requireBackend } from '../../modly/health.js'
import { EXPORTER_ID } from '../built-in/list.js'
import type { CapabilityInput } from './enrich.js'
import type { Surface } from './keys.js'
import { type Match, match } from './match.js'
import { paramNames, planParams } from './plan-params.js'
import { listTargets, refTo, type Target, type TargetRef } from './targets.js'

export interface CapabilityRequest {
  capability: string
  params?: JsonObject | undefined
}

export interface Plan {
  status: 'supported' | 'known_but_unavailable' | 'unknown'
  cap: { key: string | null; requested: string; matchedId: string | null; matchedName: string | null }
  surface: Surface | null
  target: TargetRef | null
  score: number | null
  params: JsonObject
  warnings: string[]
  reasons: string[]
  candidates?: TargetRef[]
  supplemental_inputs?: CapabilityInput[]
}

/** A request, matched against all that there is. */
export interface Resolution extends Match {
  /** The best match, unless there is a tie. */
  single: Target | undefined
  targets: Target[]
}

export async function resolveRequest(context: Context, capability: string): Promise<Resolution> {
  const targets = await listTargets(context)
  const found = match(capability, targets)
  // While Modly is down its models are unknown, and "not installed" would be a guess.
  if (found.best.length === 0 || !found.best.every(({ worksWithoutModly }) => worksWithoutModly)) {
    await requireBackend(context)
  }
  return { ...found, single: found.best.length === 1 ? found.best[0] : undefined, targets }
}

export function isOutputPath(value: unknown): boolean {
  return typeof value === 'string' ? value.trim() !== '' : value !== undefined && value !== null
}

/** Why the request cannot be executed, if it cannot. */
function obstacleTo({ capability, params }: CapabilityRequest, resolution: Resolution): string | undefined {
  const { key, best, single, targets } = resolution
  if (best.length > 1) {
    return `"${capability}" matches ${best.map(({ id }) => id).join(', ')} equally well. Ask for one by its id.`
  }
  if (!single) {
    if (key) return `"${key.key}" is a known capability, but this Modly does not have it.`
    const suggestions = nearMatches(
      capability,
      new Set(targets.flatMap(({ id, extensionId }) => [id, extensionId])),
    )
    return `No model or process matches "${capability}". ${didYouMean(suggestions)}modly.capabilities.get lists them.`
  }
  if (single.id === EXPORTER_ID && isOutputPath(params?.output_path)) {
    return 'A plan exports only to the default folder. For another, use modly.processRun.create.'
  }
  return key?.neverExecutable ?? single.obstacle
}

function surfaceOf({ key, best, single }: Resolution): Surface | null {
  const [shared, ...others] = new Set(best.map(({ surface }) => surface))
  return single?.surface ?? key?.surface ?? (others.length > 0 ? 'none' : (shared ?? null))
}

export function planFrom(request: CapabilityRequest, resolution: Resolution): Plan {
  const { key, best, single, score } = resolution
  const obstacle = obstacleTo(request, resolution)
  const isKnown = key !== undefined || best.length > 0
  const names = paramNames(single?.paramIds ?? Object.keys(key?.params ?? {}), key)
  const matched = single ? [`"${request.capability}" matches the ${single.kind} ${single.id}.`] : []
  return {
    status: obstacle === undefined ? 'supported' : isKnown ? 'known_but_unavailable' : 'unknown',
    cap: {
      key: key?.key ?? null,
      requested: request.capability,
      matchedId: single?.id ?? null,
      matchedName: single?.name ?? null,
    },
    surface: surfaceOf(resolution),
    target: single && (obstacle === undefined || !key) ? refTo(single) : null,
    score,
    ...planParams(request.params ?? {}, names),
    reasons: obstacle === undefined ? matched : [...matched, obstacle],
    ...(best.length > 1 && { candidates: best.map(refTo) }),
    ...(single?.supplementalInputs.length && { supplemental_inputs: single.supplementalInputs }),
  }
}

/** What a request means here and now, and whether `capability.execute` would start it. It starts nothing. */
export async function planCapability(context: Context, request: CapabilityRequest): Promise<Plan> {
  return planFrom(request, await resolveRequest(context, request.capability))
}

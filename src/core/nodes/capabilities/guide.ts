import type { Context } from '../../base/context.js'
import type { Surface } from './keys.js'
import { keyOf } from './match.js'
import { paramNames } from './plan-params.js'
import { type CapabilityRequest, planFrom, resolveRequest } from './plan.js'
import { refTo, type Target } from './targets.js'

const SHORT_SURFACES = {
  'workflowRun.createFromImage': 'workflowRun',
  'processRun.create': 'processRun',
  'desktopBridge.importSceneMesh': 'desktopBridge',
  none: 'none',
} as const satisfies Record<Surface, string>

const compare = (a: string, b: string) => Number(a > b) - Number(a < b)

/** What is installed, but is neither a well-known capability nor executable. */
function extrasAmong(targets: Target[]) {
  return targets
    .filter((target) => target.obstacle !== undefined && !keyOf(target))
    .sort((a, b) => compare(a.kind, b.kind) || compare(a.id, b.id))
    .map((target) => ({
      ...refTo(target),
      status: 'discovered_only',
      surface: SHORT_SURFACES[target.surface],
      ...(target.supplementalInputs.length > 0 && { supplemental_inputs: target.supplementalInputs }),
    }))
}

/** A plan as advice: whether the capability can be used now, through which tools, and with which params. */
export async function guideCapability(context: Context, request: CapabilityRequest) {
  const resolution = await resolveRequest(context, request.capability)
  const { key, single, targets } = resolution
  const { status, surface, target, reasons, warnings, candidates, supplemental_inputs } = planFrom(
    request,
    resolution,
  )

  const scene = single?.kind === 'scene' ? refTo(single) : undefined
  const otherwise = key || candidates ? ('known_but_unavailable' as const) : ('discovered_only' as const)
  const declared = single?.paramIds ?? []
  return {
    requested: { capability: request.capability, params: request.params ?? {} },
    status: status === 'supported' || scene ? ('supported_now' as const) : otherwise,
    capability_key: key?.key ?? null,
    surface: SHORT_SURFACES[surface ?? 'none'],
    target: scene ?? target,
    available_safe_params: {
      allowed: paramNames([...declared, ...Object.keys(key?.params ?? {})], key),
      available_now: paramNames(declared, key),
    },
    reasons,
    warnings,
    discovered_extras: extrasAmong(targets),
    ...(candidates && { candidates }),
    ...(supplemental_inputs && { supplemental_inputs }),
  }
}

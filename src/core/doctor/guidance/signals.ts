import { isObject, type JsonObject } from '../../base/text/json.js'
import type { Incident } from './incident.js'

/** A value in the incident, with its dotted path. */
export interface Found {
  path: string
  value: unknown
}

export type Finder = (incident: Incident) => Found | undefined

const LONGEST_LINE = 2000

function valueAt(incident: Incident, path: string): unknown {
  return path.split('.').reduce<unknown>((value, key) => (isObject(value) ? value[key] : undefined), incident)
}

/** The first of these places whose value passes the test. */
export function where(paths: string[], test: (value: unknown) => boolean): Finder {
  return (incident) =>
    paths
      .map((path) => ({ path, value: valueAt(incident, path) }))
      .find(({ value }) => value !== undefined && test(value))
}

export function matching(pattern: RegExp): (value: unknown) => boolean {
  return (value) =>
    ['string', 'number'].includes(typeof value) && pattern.test(String(value).slice(0, LONGEST_LINE))
}

export const CODE_PATHS = [
  'error.code',
  'run.error.code',
  'error.details.error.code',
  'runtimeEvidence.body.error.code',
]

export function codeIn(...codes: string[]): Finder {
  return where(CODE_PATHS, (code) => typeof code === 'string' && codes.includes(code.toUpperCase()))
}

/** The last item of a list of texts that every pattern matches. */
export function lineIn(path: string, ...patterns: RegExp[]): Finder {
  return (incident) => {
    const list = valueAt(incident, path)
    if (!Array.isArray(list)) return undefined
    const index = list.findLastIndex((line) => patterns.every((pattern) => matching(pattern)(line)))
    return index === -1 ? undefined : { path: `${path}[${index}]`, value: list[index] }
  }
}

export function isHealthy(health: JsonObject | undefined): boolean {
  return health?.ok === true || (health?.ok !== false && matching(/^(ok|healthy)$/i)(health?.status))
}

/** `modly.workflowRun.createFromImage` becomes `workflowrun.createfromimage.`, of which its short spellings are prefixes. */
function route(surface: string): string {
  const dotted = surface
    .toLowerCase()
    .replace(/^modly[._]/, '')
    .replaceAll('_', '.')
  return `${dotted === 'scene.importmesh' ? 'desktopbridge.importscenemesh' : dotted}.`
}

export const surfaceMismatch: Finder = ({ planner, surface, execution }) => {
  const planned = planner?.surface
  if (!planned || !surface) return undefined
  const agrees = (used: string | undefined) =>
    used !== undefined && (route(used).startsWith(route(planned)) || route(planned).startsWith(route(used)))
  return agrees(surface) || agrees(execution?.surface)
    ? undefined
    : { path: 'planner.surface', value: planned }
}

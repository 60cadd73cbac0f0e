import { CAPABILITY_KEYS, type CapabilityKey } from './keys.js'
import type { Target } from './targets.js'

const SCORES = { id: 100, extensionId: 90, looseId: 85, name: 80, substring: 70, none: 0 }

/** Only letters and digits count, in any case. */
const loose = (text: string) => text.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '')

function scoreRequest(request: string, { id, extensionId, name, onlyWhenNamed }: Target): number {
  const wanted = loose(request)
  if (request === id) return SCORES.id
  if (!wanted) return SCORES.none
  if (!onlyWhenNamed && wanted === loose(extensionId)) return SCORES.extensionId
  if (wanted === loose(id)) return SCORES.looseId
  if (wanted === loose(name)) return SCORES.name
  const isPart = onlyWhenNamed
    ? wanted === loose(id.split('/').at(-1) ?? '')
    : loose(id).includes(wanted) || loose(name).includes(wanted)
  return isPart ? SCORES.substring : SCORES.none
}

function scoreKey({ targetIds, targetNames }: CapabilityKey, { id, extensionId, name }: Target): number {
  if (targetIds.includes(id)) return SCORES.id
  if (targetIds.map(loose).includes(loose(extensionId))) return SCORES.extensionId
  return targetNames.map(loose).includes(loose(name)) ? SCORES.name : SCORES.none
}

/** The key that has this target among its own. */
export function keyOf(target: Target): CapabilityKey | undefined {
  const scores = CAPABILITY_KEYS.map((key) => scoreKey(key, target))
  const top = Math.max(...scores)
  return top === SCORES.none ? undefined : CAPABILITY_KEYS[scores.indexOf(top)]
}

export interface Match {
  key: CapabilityKey | undefined
  /** Those that match best: none, one, or a tie. */
  best: Target[]
  score: number | null
}

export function match(request: string, targets: Target[]): Match {
  const isDiscovered = targets.some((target) => scoreRequest(request, target) >= SCORES.extensionId)
  const requestedKey = isDiscovered
    ? undefined
    : CAPABILITY_KEYS.find(({ key, otherNames }) => [key, ...otherNames].map(loose).includes(loose(request)))

  const scores = targets.map((target) =>
    Math.max(scoreRequest(request, target), requestedKey ? scoreKey(requestedKey, target) : SCORES.none),
  )
  const top = Math.max(SCORES.none, ...scores)
  if (top === SCORES.none) return { key: requestedKey, best: [], score: null }
  const best = targets.filter((_, index) => scores[index] === top)
  const [sharedKey, ...otherKeys] = new Set(best.map(keyOf))
  return { key: requestedKey ?? (otherKeys.length === 0 ? sharedKey : undefined), best, score: top }
}

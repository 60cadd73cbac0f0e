import type { Node, SettledParams } from '../nodes/node.js'

/** Equal steps within one job, such as a loop's passes, draw their seeds this far apart. */
const REPEAT_STRIDE = 1000

const specOf = ({ params }: Node) => params?.find(({ id, options }) => id === 'seed' && !options)

/** A seed as a manifest or a workflow stores it, which may be as text. Undefined asks for a random one. */
function fixedSeed(value: unknown): number | undefined {
  const seed = typeof value === 'string' && value.trim() ? Number(value) : value
  return typeof seed === 'number' && Number.isInteger(seed) && seed >= 0 ? seed : undefined
}

function defaultSeed(node: Node): number | undefined {
  const seed = fixedSeed(specOf(node)?.default)
  return seed === 0 ? undefined : seed
}

function askedSeed(node: Node, { given }: SettledParams): number | undefined {
  return given.seed === undefined ? defaultSeed(node) : fixedSeed(given.seed)
}

/** The seed of take 1, where the user's is not the one that the node would get anyway. */
export function ownSeed(node: Node, params: SettledParams): unknown {
  if (!specOf(node)) return params.given.seed
  const seed = askedSeed(node, params) ?? 1
  return seed === (defaultSeed(node) ?? 1) ? undefined : seed
}

/** The params of one take. Take N gets the seed + N - 1, wrapped into the range that the node declares. */
export function paramsOfTake(
  node: Node,
  params: SettledParams,
  { take, repeats }: { take: number; repeats: number },
): { params: SettledParams; seed: number | null } {
  const spec = specOf(node)
  if (!spec || node.isDeterministic) return { params, seed: null }
  const wanted = (askedSeed(node, params) ?? 1 + repeats * REPEAT_STRIDE) + take - 1
  const least = Math.max(spec.min ?? 0, 0)
  const span = Math.max((spec.max ?? Number.MAX_SAFE_INTEGER) - least + 1, 1)
  const seed = wanted < least ? least + ((take - 1) % span) : least + ((wanted - least) % span)
  const sent = { seed: spec.type === 'string' ? String(seed) : seed }
  return {
    params: { ...params, given: { ...params.given, ...sent }, sent: { ...params.sent, ...sent } },
    seed,
  }
}

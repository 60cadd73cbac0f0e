import type { Context } from '../../base/context.js'
import { invalid, type ModlyError } from '../../base/errors.js'
import { BUILT_IN_NODES, type NodeCatalog } from '../../nodes/catalog.js'
import { summaryOf } from '../../nodes/inputs.js'
import { describeKinds, type Kind } from '../../nodes/kinds.js'
import { hasSlot, likelySignature, neededKinds, type Node, type Signature } from '../../nodes/node.js'
import { allRecords } from '../../runs/store.js'

const MOST_LISTED = 12

/** What there is for a node: all the kinds that it may take, and those that it must use. */
export interface Offer {
  available: Kind[]
  used: Kind[]
}

export function fits(node: Signature, { available, used }: Offer): boolean {
  return (
    neededKinds(node).every((kind) => available.includes(kind)) && used.every((kind) => hasSlot(node, kind))
  )
}

const isCandidate = (node: Node, offer: Offer) => fits(likelySignature(node), offer)

/** A prompt may be optional after all, so where no node is likely to fit, those that are guessed to need one count. */
function candidatesAmong(nodes: readonly Node[], offer: Offer): Node[] {
  const likely = nodes.filter((node) => isCandidate(node, offer))
  if (likely.length > 0) return likely
  const withPrompt = { ...offer, available: [...offer.available, 'text'] }
  return nodes.filter((node) => node.isAssumed && isCandidate(node, withPrompt))
}

function listOf(nodes: readonly Node[]): string {
  const ids = nodes.slice(0, MOST_LISTED).map(({ id }) => id)
  return ids.join(', ') + (nodes.length > ids.length ? ' and more in `modly nodes`' : '')
}

/** Adds to a refusal the installed nodes that would fit. */
export async function withAlternatives(
  error: ModlyError,
  catalog: NodeCatalog,
  offer: Offer,
): Promise<ModlyError> {
  if (offer.used.length === 0) return error
  const fitting = [...(await catalog.reachable()), ...BUILT_IN_NODES].filter((node) =>
    isCandidate(node, offer),
  )
  const wanted = describeKinds(offer.used)
  const advice =
    fitting.length > 0 ? `For ${wanted}, use ${listOf(fitting)}.` : `No installed node takes ${wanted}.`
  return error.with({ hint: `${error.hint} ${advice}`, details: { candidates: fitting.map(({ id }) => id) } })
}

/** The one of an extension's nodes that fits. A single one is left to the later checks, which say more. */
export function chooseAmong(name: string, nodes: readonly Node[], offer: Offer): Node {
  const fitting = nodes.length === 1 ? nodes : candidatesAmong(nodes, offer)
  if (fitting[0] && fitting.length === 1) return fitting[0]
  const shown = fitting.length > 0 ? fitting : nodes
  throw invalid(
    `${fitting.length > 0 ? 'More than one' : 'No'} node of ${name} takes ${describeKinds(offer.used)}.`,
    {
      field: 'modelId',
      reason: fitting.length > 0 ? 'ambiguous_node' : 'wrong_kind',
      candidates: shown.map(({ id }) => id),
      hint: `Name one in full. ${shown.map(summaryOf).join(' ')}`,
    },
  )
}

async function lastUsedOf(context: Context, nodes: readonly Node[]): Promise<Node | undefined> {
  for await (const { inputs } of allRecords(context)) {
    const node = nodes.find(({ id }) => id === inputs.modelId)
    if (node) return node
  }
  return undefined
}

/** The id of Modly's active model if it takes this input, or else of the only node that does. */
export async function chooseDefault(
  context: Context,
  catalog: NodeCatalog,
  offer: Offer,
  laterNames: readonly string[],
): Promise<string> {
  const installed = await catalog.installed()
  const models = await catalog.models()
  const active = installed.find(({ id }) => id === models.find((model) => model.active === true)?.id)
  const candidates = candidatesAmong(
    installed.filter(({ id }) => !laterNames.includes(id)),
    offer,
  )
  if (active && candidates.includes(active)) return active.id
  if (candidates[0] && candidates.length === 1) return candidates[0].id
  // Refining leaves the refiner active, and then the model that came before it is meant.
  const isRefiner =
    active && (laterNames.includes(active.id) || neededKinds(likelySignature(active)).includes('mesh'))
  const previous =
    isRefiner && offer.used.includes('image') ? await lastUsedOf(context, candidates) : undefined
  if (previous) return previous.id

  const wanted = describeKinds(offer.used)
  const choices = [...candidates, ...BUILT_IN_NODES.filter((node) => fits(node, offer))]
  const problem =
    models.length === 0 && candidates.length === 0
      ? 'Modly has no model installed.'
      : candidates.length === 0
        ? `No installed node is known to take ${wanted}.`
        : `Modly has no active model that takes ${wanted}, and several nodes do.`
  const finishing = offer.used.includes('mesh')
    ? ' To simplify, convert or print it as it is, use `modly mesh convert`.'
    : ''
  throw invalid(problem, {
    field: 'modelId',
    reason: 'no_active_model',
    candidates: choices.map(({ id }) => id),
    hint: `${choices.length > 0 ? `Pass --model with ${choices.length > 1 ? 'one of ' : ''}${listOf(choices)}, or add` : 'Add'} a model with \`modly ext install\`.${finishing}`,
  })
}

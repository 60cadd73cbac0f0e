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
    const node = nodes.find(({ id }) => id === (inputs.modelId ?? inputs.processId))
    if (node) return node
  }
  return undefined
}

/** Going on with another model would give a folder two kinds of shape, so one that is missing is an error. */
async function usualOf(catalog: NodeCatalog, ids: readonly string[], suits: (node: Node) => boolean) {
  for (const id of ids) {
    const node = await catalog.find(id)
    if (node && suits(node)) return node
    if (node) continue
    const error = await catalog.unknown(id)
    throw error.with({
      hint: `It made the files in the output folder, or the chosen take. Name another with --model. ${error.hint}`,
    })
  }
  return undefined
}

/**
 * The id of the first `usual` node that suits, or else of Modly's active model, the last one used or the only one.
 * With no `later` node, it must make a mesh of a picture or a prompt.
 */
export async function chooseDefault(
  context: Context,
  catalog: NodeCatalog,
  offer: Offer,
  { later, usual }: { later: readonly string[]; usual: readonly string[] },
): Promise<string> {
  const wantsMesh = later.length === 0 && offer.used.some((kind) => kind === 'image' || kind === 'text')
  const takers = (await Promise.all(later.map((name) => catalog.named(name)))).flat()
  const isWanted = (kind: Kind) =>
    later.length > 0
      ? takers.some((node) => node.isAssumed || hasSlot(node, kind))
      : !wantsMesh || kind === 'mesh'
  const mayBeFirst = ({ id, gives, isAssumed }: Node) => !later.includes(id) && (isAssumed || isWanted(gives))
  const earlier = await usualOf(catalog, usual, (node) => mayBeFirst(node) && fits(node, offer))
  if (earlier) return earlier.id

  const installed = await catalog.installed()
  const models = await catalog.models()
  const candidates = candidatesAmong(installed.filter(mayBeFirst), offer)
  const activeId = models.find(({ active }) => active === true)?.id
  const chosen =
    candidates.find(({ id }) => id === activeId) ??
    (candidates.length > 1 ? await lastUsedOf(context, candidates) : candidates[0])
  if (chosen) return chosen.id

  const wanted = describeKinds(offer.used)
  const others = candidates.length > 0 ? candidates : candidatesAmong(installed, offer)
  const choices = [...others, ...BUILT_IN_NODES.filter((node) => fits(node, offer) && mayBeFirst(node))]
  const problem =
    models.length === 0 && candidates.length === 0
      ? 'Modly has no model installed.'
      : candidates.length === 0
        ? `No installed node is known to ${wantsMesh ? 'make a mesh of' : 'take'} ${wanted}.`
        : `Modly has no active model that takes ${wanted}, and several nodes do.`
  throw invalid(problem, {
    field: 'modelId',
    reason: 'no_active_model',
    candidates: choices.map(({ id }) => id),
    hint: `${choices.length > 0 ? `Pass --model with ${choices.length > 1 ? 'one of ' : ''}${listOf(choices)}, or add` : 'Add'} a model with \`modly ext install\`.`,
  })
}

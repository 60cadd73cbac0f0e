import type { Context } from '../../base/context.js'
import { invalid } from '../../base/errors.js'
import type { NodeCatalog } from '../../nodes/catalog.js'
import {
  inputProblem,
  summaryOf,
  takesView,
  warnOfDoubtfulInputs,
  withoutDummyPicture,
  wrongKind,
} from '../../nodes/inputs.js'
import { describeKinds, type Kind } from '../../nodes/kinds.js'
import { declares, hasSlot, neededKinds, type Node, shortName } from '../../nodes/node.js'
import { isBlank } from '../../nodes/params/check.js'
import type { GivenParams } from '../../nodes/params/gather.js'
import { settleParams } from '../../nodes/params/settle.js'
import type { Value } from '../../nodes/values.js'
import {
  checkReady,
  connect,
  expectedResult,
  type Pipeline,
  type Stage,
  stepOf,
  type Wire,
} from '../../steps/pipeline.js'
import { shareParams } from '../../steps/stage-params.js'
import { chooseAmong, chooseDefault, type Offer, withAlternatives } from './choose.js'

/** The ids of a chain's sources. A view's is `view:<name>`. */
export const SOURCES = { input: 'input', prompt: 'prompt', mesh: 'mesh' } as const

export interface ChainRequest {
  /** The first node's name. Without one, it is chosen by the sources. */
  first: string | undefined
  then: readonly string[]
  /** The first nodes of the files that are already in the output folder, the likeliest first. */
  usual?: readonly string[]
  params: GivenParams
  noValidate: boolean | undefined
  /** What every job starts with, by id. Those that differ between jobs are only expected. */
  sources: ReadonlyMap<string, Value>
}

const viewOf = (sourceId: string) => /^view:(.*)/s.exec(sourceId)?.[1]

function offerOf({ sources, params, then }: ChainRequest): Offer {
  const kinds = [...sources].filter(([id]) => (viewOf(id) ?? 'front') === 'front').map(([, { kind }]) => kind)
  const asParams = Object.entries({ mesh_path: 'mesh', prompt: 'text' })
    .filter(([id]) => id in params.values || id in params.words)
    .map(([, kind]) => kind)
  // Beside a file, the prompt may be meant for a later node.
  const isPromptOpen = kinds.length > 1 && then.length > 0
  return {
    available: [...kinds, ...asParams],
    used: kinds.filter((kind) => kind !== 'text' || !isPromptOpen),
  }
}

/** What the node after `before` can take, and must. One whose kinds are unknown may give anything. */
function offerAfter(before: readonly Node[], start: Offer): Offer {
  const last = before.at(-1)
  if (!last) return start
  const given = before.flatMap(({ gives, isAssumed }): Kind[] => (isAssumed ? ['mesh', 'image'] : [gives]))
  return { available: [...start.available, ...given], used: last.isAssumed ? [] : [last.gives] }
}

async function findNodes(context: Context, catalog: NodeCatalog, request: ChainRequest): Promise<Node[]> {
  const { then: later, usual = [] } = request
  const offer = offerOf(request)
  const first = request.first ?? (await chooseDefault(context, catalog, offer, { later, usual }))
  if (request.first === undefined) context.log(`Model: ${first}\n`)

  const nodes: Node[] = []
  for (const name of [first, ...later])
    nodes.push(chooseAmong(name, await catalog.named(name), offerAfter(nodes, offer)))
  return nodes
}

/** A view goes to every node that has a param for it, or else to the first that takes pictures. */
function viewWires({ sources }: ChainRequest, node: Node, nodes: readonly Node[], index: number): Wire[] {
  return [...sources.keys()].flatMap((from) => {
    const view = viewOf(from)
    if (view === undefined) return []
    const isHomeless = !nodes.some((other) => takesView(other, view))
    const isFirst = index === nodes.findIndex((other) => hasSlot(other, 'image'))
    const isPicture =
      view === 'front' && sources.get(SOURCES.input)?.kind !== 'image' && hasSlot(node, 'image')
    return takesView(node, view) || isPicture || (isHomeless && isFirst) ? [{ from, view }] : []
  })
}

/** Offers a node every value so far, oldest first, so that it takes the newest of each kind. */
function wiresOf(
  request: ChainRequest,
  stage: Omit<Stage, 'wires'>,
  before: readonly Stage[],
  nodes: readonly Node[],
): Wire[] {
  const { node, params } = stage
  const sources = [...request.sources].filter(([id]) => viewOf(id) === undefined)
  const files = sources.filter(([, { kind }]) => kind !== 'text').map(([id]) => id)
  const prompts = sources.filter(([, { kind }]) => kind === 'text').map(([id]) => id)
  const results = before.filter((earlier) => earlier.node.gives !== 'text').map(({ id }) => id)
  const texts = before.filter((earlier) => earlier.node.gives === 'text').map(({ id }) => id)

  const readsPrompt =
    isBlank(params.given.prompt) && (!node.isAssumed || before.length === 0 || declares(node, 'prompt'))
  const words = neededKinds(node).includes('text') ? [...prompts, ...texts] : [...texts, ...prompts]
  return [
    ...[...files, ...results, ...(readsPrompt ? words : [])].map((from) => ({ from })),
    ...viewWires(request, node, nodes, before.length),
  ]
}

function unusedResult({ node }: Stage, next: Node) {
  return invalid(
    `${node.id} gives ${describeKinds([node.gives])}, which no later node takes. ${summaryOf(next)}`,
    {
      field: 'then',
      reason: 'wrong_kind',
      node: next.id,
      kind: node.gives,
      hint: 'Change the order, or choose another node.',
    },
  )
}

/** Refuses a chain in which a node lacks an input, or an input or a result would go unused. */
async function checkChain(
  context: Context,
  catalog: NodeCatalog,
  request: ChainRequest,
  stages: readonly Stage[],
) {
  const values = new Map(request.sources)
  const unused = new Set([
    ...values.keys(),
    ...stages
      .slice(0, -1)
      .filter(({ node }) => !node.isAssumed)
      .map(({ id }) => id),
  ])
  const start = offerOf(request)
  const nodes = stages.map(({ node }) => node)

  for (const [index, stage] of stages.entries()) {
    const step = stepOf(stage, values)
    for (const { from } of connect(stage.node, stage.wires, values)) unused.delete(from)
    const isKnown = !nodes.slice(0, index).some(({ isAssumed }) => isAssumed)
    const problem = isKnown && !stage.isUnchecked ? inputProblem(step) : undefined
    if (problem?.details?.reason === 'required') throw problem
    if (problem) throw await withAlternatives(problem, catalog, offerAfter(nodes.slice(0, index), start))
    if (isKnown) warnOfDoubtfulInputs(context, step)
    await checkReady(context, stage, values)
    values.set(stage.id, expectedResult(stage.node))
  }

  for (const id of request.noValidate ? [] : unused) {
    const index = stages.findIndex((stage) => stage.id === id)
    const [stage, next, first, value] = [stages[index], nodes[index + 1], stages[0], values.get(id)]
    if (stage && next)
      throw await withAlternatives(
        unusedResult(stage, next),
        catalog,
        offerAfter(nodes.slice(0, index + 1), start),
      )
    if (!first || !value) continue
    const alone = { ...first, inputs: [{ value }] }
    if (id === SOURCES.input && withoutDummyPicture(context, alone) !== alone) continue
    throw await withAlternatives(wrongKind(first.node, value.kind), catalog, {
      ...start,
      used: [...start.used, value.kind],
    })
  }
}

/** A checked pipeline in which each node follows the one before. */
export async function buildChain(
  context: Context,
  catalog: NodeCatalog,
  request: ChainRequest,
): Promise<Pipeline> {
  const nodes = await findNodes(context, catalog, request)
  // `--param 2:seed=1` names the second, which tells two stages of one node apart.
  const places = nodes.map((node, index) => ({ id: String(index + 1), node }))
  const paramsOf = shareParams(request.params, places)
  const stages: Stage[] = []
  for (const place of places) {
    const params = await settleParams(context, place.node, paramsOf(place), request.noValidate)
    const stage = { ...place, params, isUnchecked: request.noValidate && !place.node.isStrict }
    stages.push({ ...stage, wires: wiresOf(request, stage, stages, nodes) })
  }
  await checkChain(context, catalog, request, stages)
  return { stages, outputs: stages.slice(-1).map((stage) => ({ stage, label: shortName(stage.node) })) }
}

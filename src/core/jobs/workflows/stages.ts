import type { Context } from '../../base/context.js'
import { didYouMean } from '../../base/text/suggest.js'
import { adviceOnMissing, type NodeCatalog } from '../../nodes/catalog.js'
import { inputProblem, summaryOf } from '../../nodes/inputs.js'
import { describeKinds } from '../../nodes/kinds.js'
import { hasSlot, neededKinds, type Node, shortName } from '../../nodes/node.js'
import type { GivenParams } from '../../nodes/params/gather.js'
import type { Value } from '../../nodes/values.js'
import {
  checkReady,
  expectedResult,
  expectedValue,
  type Output,
  type Pipeline,
  type Stage,
  stepOf,
  type Wire,
} from '../../steps/pipeline.js'
import { shareParams } from '../../steps/stage-params.js'
import { type Graph, type GraphNode, isEnabled, isSource } from './graph.js'
import type { Problems } from './problems.js'
import { settleSavedParams } from './saved-params.js'

export interface Building {
  context: Context
  catalog: NodeCatalog
  graph: Graph
  problems: Problems
}

function checkShape({ graph, problems }: Building): void {
  const ordered = new Set(graph.inOrder())
  const looped = graph.nodes.filter((node) => !ordered.has(node) && graph.downstream(node.id).has(node))
  if (looped[0]) {
    const ids = looped.map(({ id }) => id).join(', ')
    problems.add(
      'CYCLE',
      looped[0].id,
      `The nodes ${ids} feed each other in a cycle.`,
      'Remove one of their edges.',
    )
  }
  for (const { id, type } of graph.nodes.filter(
    (node) => node.role === 'unknown' && graph.next(node.id).length > 0,
  )) {
    const message = `The node ${id} has the unknown type ${type}, and feeds another.`
    problems.add('UNKNOWN_NODE', id, message, "Replace it in Modly's editor, or run the workflow there.")
  }
}

/** The installed node of each extension node. A disabled one may be missing. */
async function findNodes({ catalog, graph, problems }: Building): Promise<Map<string, Node>> {
  const byType = new Map<string, Node | undefined>()
  const found = new Map<string, Node>()
  for (const saved of graph.nodes.filter(({ role }) => role === 'extension')) {
    const { id, type } = saved
    // A disabled node is no reason to need Modly.
    if (!byType.has(type) && isEnabled(saved)) byType.set(type, await catalog.find(type))
    const node =
      byType.get(type) ??
      (isEnabled(saved) ? undefined : (await catalog.reachable()).find((other) => other.id === type))
    if (node) found.set(id, node)
    if (node || !isEnabled(saved)) continue
    const { suggestions, install } = adviceOnMissing(
      type,
      (await catalog.reachable()).map((other) => other.id),
    )
    const fix =
      install ??
      `${didYouMean(suggestions)}Find its extension with \`modly ext search\`, and install it with \`modly ext install\`.`
    problems.add('MISSING_EXTENSION', id, `${type || `The node ${id}`} is not installed.`, fix)
  }
  return found
}

/** What each node hands on: the id of the source or stage that the value comes from. */
class Flow {
  readonly values = new Map<string, Value>()
  private readonly origins = new Map<string, string>()
  /** Nodes whose value is unknown because of a problem that has been told already. */
  readonly broken = new Set<string>()

  constructor(private readonly graph: Graph) {}

  give(id: string, value: Value): void {
    this.origins.set(id, id)
    this.values.set(id, value)
  }

  pass(id: string, from: string | undefined): void {
    if (from !== undefined) this.origins.set(id, from)
  }

  into(id: string): { from: string; slot: number; kind: string }[] {
    return this.graph.edgesInto(id).flatMap(({ source, slot }) => {
      const from = this.origins.get(source)
      return from === undefined ? [] : [{ from, slot, kind: this.values.get(from)?.kind ?? '' }]
    })
  }

  isFedByBroken(id: string): boolean {
    return this.graph.edgesInto(id).some(({ source }) => this.broken.has(source))
  }
}

function bypass({ context }: Building, flow: Flow, { id, type }: GraphNode, node: Node | undefined): void {
  const passed = flow.into(id).findLast(({ kind }) => !node || node.isAssumed || kind === node.gives)
  flow.pass(id, passed?.from)
  const outcome = passed ? 'its input goes on unchanged' : 'nothing comes from it'
  context.warn({ code: 'NODE_DISABLED', message: `${type} (${id}) is disabled, so ${outcome}.` })
}

/** Files go by their handles. Of the texts, which also travel beside files, the last edge's is the prompt. */
function wiresOf(flow: Flow, id: string, node: Node): Wire[] {
  const hasHandles = node.takes.length > 1
  const edges = flow.into(id).map(({ from, slot }) => ({ from, slot: hasHandles ? slot : 0 }))
  return [...edges.toSorted((a, b) => a.slot - b.slot), ...edges.map((edge) => ({ ...edge, isText: true }))]
}

function checkEdges({ graph, problems }: Building, flow: Flow, stage: Stage): void {
  const { id, node } = stage
  const incoming = flow.into(id)
  for (const { from, kind } of incoming.filter((edge) => !hasSlot(node, edge.kind))) {
    const message = `${from} brings ${describeKinds([kind])} to ${id}. ${summaryOf(node)}`
    problems.add('WRONG_KIND', id, message, "Remove that edge in Modly's editor.")
  }
  const problem = stage.isUnchecked ? undefined : inputProblem(stepOf(stage, flow.values))
  if (problem?.details?.reason === 'required') {
    problems.add('INVALID_PARAM', id, problem.message, problem)
    return
  }
  const isUnfed = node.isAssumed && incoming.length === 0 && graph.edgesInto(id).length > 0
  if (!problem && !isUnfed) return
  const disabled = graph
    .edgesInto(id)
    .map(({ source }) => graph.node(source))
    .find((source) => source?.role === 'extension' && !isEnabled(source))
  const lacking = neededKinds(node).filter((kind) => !incoming.some((edge) => edge.kind === kind))
  problems.add(
    'NOT_CONNECTED',
    id,
    `${node.id} (${id}) needs ${lacking.length > 0 ? describeKinds(lacking) : 'an input'}, and nothing brings that.`,
    disabled
      ? `Enable ${disabled.type} (${disabled.id}) in Modly's editor.`
      : "Connect it in Modly's editor.",
  )
}

/** Those at an output node or an exporter, and every other end of a branch. The last that is shown is the main one. */
function outputsOf(graph: Graph, flow: Flow, stages: readonly Stage[]): Output[] {
  const sinks = graph.nodes.filter(({ role }) => role === 'output')
  const shown = new Set(sinks.flatMap(({ id }) => flow.into(id).map(({ from }) => from)))
  const used = new Set(stages.flatMap(({ wires }) => wires.map(({ from }) => from)))
  const rank = ({ id, node }: Stage) => (node.isExporter ? 3 : shown.has(id) ? 2 : used.has(id) ? 0 : 1)
  const saved = stages.filter((stage) => rank(stage) > 0)
  const main =
    saved.findLast((stage) => rank(stage) > 1 && !used.has(stage.id)) ??
    saved.findLast((stage) => rank(stage) > 1) ??
    saved.at(-1)
  return [...(main ? [main] : []), ...saved.filter((stage) => stage !== main)].map((stage) => ({
    stage,
    label: shortName(stage.node),
  }))
}

/** Turns a workflow's enabled extension nodes into stages, and notes every problem on the way. */
export async function buildStages(
  building: Building,
  given: GivenParams,
  noValidate?: boolean,
): Promise<Pipeline> {
  const { context, graph, problems } = building
  checkShape(building)
  const nodes = await findNodes(building)
  const branches = graph.waitBranches()
  // What is behind a Wait comes last.
  const order = graph.inOrder().toSorted((a, b) => Number(branches.has(a.id)) - Number(branches.has(b.id)))
  const places = order.flatMap((saved) => {
    const node = isEnabled(saved) ? nodes.get(saved.id) : undefined
    return node ? [{ id: saved.id, node }] : []
  })
  const paramsOf = shareParams(given, places)

  const flow = new Flow(graph)
  const stages: Stage[] = []
  for (const saved of order) {
    const { id, role, kind = '' } = saved
    const place = places.find((candidate) => candidate.id === id)
    if (isSource(saved)) flow.give(id, expectedValue(kind))
    else if (role === 'wait') flow.pass(id, flow.into(id)[0]?.from)
    else if (role === 'extension' && !isEnabled(saved)) bypass(building, flow, saved, nodes.get(id))
    else if (!place && (role === 'extension' || role === 'unknown')) flow.broken.add(id)
    if (!place) {
      if (flow.isFedByBroken(id)) flow.broken.add(id)
      continue
    }

    const { node } = place
    const params = await problems.attempt('INVALID_PARAM', id, () =>
      settleSavedParams(context, node, { saved: saved.params, given: paramsOf(place), noValidate }),
    )
    const stage: Stage = {
      ...place,
      params: params ?? { given: {}, sent: {}, files: {} },
      wires: wiresOf(flow, id, node),
      branch: branches.get(id),
      isUnchecked: noValidate === true && !node.isStrict,
    }
    if (!flow.isFedByBroken(id))
      checkEdges(building, flow, { ...stage, isUnchecked: stage.isUnchecked || !params })
    await problems.attempt('NOT_READY', id, () => checkReady(context, stage, flow.values))
    if (stage.obstacle) problems.add('WEIGHTS_MISSING', id, stage.obstacle.message, stage.obstacle)
    flow.give(id, expectedResult(node))
    stages.push(stage)
  }
  if (stages.length === 0 && problems.list.length === 0)
    problems.add(
      'NOTHING_TO_RUN',
      undefined,
      'It has no enabled model or process.',
      "Add or enable one in Modly's editor.",
    )
  return { stages, outputs: outputsOf(graph, flow, stages) }
}

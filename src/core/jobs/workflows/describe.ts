import type { Context, Warning } from '../../base/context.js'
import { debug } from '../../base/debug.js'
import type { JsonObject } from '../../base/text/json.js'
import { checkHealth } from '../../modly/health.js'
import { wasModlyElsewhere } from '../../modly/last-seen.js'
import { isModlyElsewhere } from '../../modly/location.js'
import { NodeCatalog } from '../../nodes/catalog.js'
import { NO_PARAMS } from '../../nodes/params/gather.js'
import { findWorkflow, listSaved, WORKFLOWS_ELSEWHERE } from './find.js'
import { Graph, type GraphNode, isEnabled, isSource, type Workflow } from './graph.js'
import { Problems } from './problems.js'
import { readWorkflow } from './read.js'
import { readSavedInput, savedValueOf } from './saved-inputs.js'
import { buildStages } from './stages.js'
import { bodyOf, unrollWhiles } from './while-loops.js'

/** With Modly down, the manifests on this machine say which models there are, unless it is on another. */
async function catalogOf(context: Context): Promise<NodeCatalog> {
  const isDown = (await checkHealth(context)).state !== 'up'
  // Only a run may have Modly load the edits of a linked model.
  return new NodeCatalog(
    { ...context, isReadOnly: true },
    isDown && !(await wasModlyElsewhere(context.settings)),
  )
}

async function describeInput(context: Context, workflow: Workflow, node: GraphNode) {
  const saved = await new Problems().attempt('MISSING_INPUT', node.id, () =>
    readSavedInput(context, workflow, node),
  )
  return {
    node: node.id,
    kind: node.kind ?? '',
    isFolder: node.role === 'forEach',
    saved: savedValueOf(node) ?? null,
    isEmbedded: saved !== undefined && 'embedded' in saved,
    /** It has to be given to `make`, which is how templates are meant. */
    isMissing: saved === undefined,
  }
}

/** An input's params may hold a whole picture, so only an extension's are shown. */
function describeNode(graph: Graph, node: GraphNode) {
  const { id, role, type } = node
  const params: JsonObject | undefined = role === 'extension' ? node.params : undefined
  return {
    id,
    type,
    from: graph.edgesInto(id).map(({ source }) => source),
    ...(params && { enabled: isEnabled(node), params }),
    ...(role === 'while' && { passes: node.iterations, body: bodyOf(graph, node) }),
  }
}

async function examine(context: Context, catalog: NodeCatalog, workflow: Workflow) {
  const { id, name, path } = workflow
  const graph = new Graph(workflow)
  const problems = new Problems()
  const pipeline = await buildStages({ context, catalog, graph, problems }, NO_PARAMS)
  const { outputs } = unrollWhiles(graph, pipeline, problems)
  const inputs = []
  for (const node of graph.nodes.filter((source) => isSource(source) && graph.next(source.id).length > 0))
    inputs.push(await describeInput(context, workflow, node))
  return {
    summary: { id, name, path, runnable: problems.list.length === 0, problems: problems.list, inputs },
    graph,
    outputs: outputs.map(({ stage }) => ({ node: stage.id, kind: stage.node.gives })),
  }
}

export async function listWorkflows(context: Context) {
  const { folder, saved, unreadable } = await listSaved(context)
  for (const { message } of unreadable) context.warn({ code: 'WORKFLOW_UNREADABLE', message })
  if (await isModlyElsewhere(context)) context.warn({ code: 'MODLY_ELSEWHERE', message: WORKFLOWS_ELSEWHERE })
  const catalog = await catalogOf(context)
  // What a run would warn of belongs to `workflow show`.
  const quiet = { ...context, warn: ({ message }: Warning) => debug('steps', message) }
  const workflows = []
  for (const { path } of saved)
    workflows.push((await examine(quiet, catalog, await readWorkflow(path))).summary)
  return { folder, workflows }
}

export async function showWorkflow(context: Context, wanted: string) {
  const { summary, graph, outputs } = await examine(
    context,
    await catalogOf(context),
    await findWorkflow(context, wanted),
  )
  const nodes = [...new Set([...graph.inOrder(), ...graph.nodes])].map((node) => describeNode(graph, node))
  return { ...summary, nodes, outputs }
}

export type ShownWorkflow = Awaited<ReturnType<typeof showWorkflow>>

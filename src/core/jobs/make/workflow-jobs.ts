import type { Context } from '../../base/context.js'
import { ModlyError } from '../../base/errors.js'
import { fileNameFrom } from '../../base/system/paths.js'
import type { NodeCatalog } from '../../nodes/catalog.js'
import { shortName } from '../../nodes/node.js'
import { gatherParams } from '../../nodes/params/gather.js'
import type { Output, Pipeline } from '../../steps/pipeline.js'
import { findWorkflow } from '../workflows/find.js'
import { Graph, type GraphNode } from '../workflows/graph.js'
import { Problems } from '../workflows/problems.js'
import { buildStages } from '../workflows/stages.js'
import { unrollWhiles } from '../workflows/while-loops.js'
import type { MakeJob, MakeRequest } from './request.js'
import type { Subject } from './sources.js'
import { KIND_ORDER, readWorkflowInputs, type WorkflowInputs } from './workflow-inputs.js'

/** Some of a workflow's outputs, with the stages and the sources that they need. */
interface Part {
  pipeline: Pipeline
  sourceIds: string[]
  /** The For Each nodes that advance together for it. Any other gives its last file. */
  loop: string[]
}

function partFor(whole: Pipeline, outputs: Output[], loop: string[], { subjects }: WorkflowInputs): Part {
  const byId = new Map(whole.stages.map((stage) => [stage.id, stage]))
  const needed = new Set(outputs.map(({ stage }) => stage.id))
  for (const id of needed) for (const { from } of byId.get(id)?.wires ?? []) needed.add(from)
  const pipeline = { stages: whole.stages.filter(({ id }) => needed.has(id)), outputs }
  return { pipeline, sourceIds: [...subjects.keys()].filter((id) => needed.has(id)), loop }
}

/** For Each nodes whose bodies meet advance together. A body ends at a Wait. */
function groupLoops(graph: Graph): { loop: string[]; body: Set<string> }[] {
  const behindWait = graph.waitBranches()
  const isInBody = ({ id, role }: GraphNode) => role === 'extension' && !behindWait.has(id)
  let groups: { loop: string[]; body: Set<string> }[] = []
  for (const { id } of graph.nodes.filter(({ role }) => role === 'forEach')) {
    const body = [...graph.downstream(id)].filter(isInBody).map((node) => node.id)
    const met = groups.filter((group) => body.some((member) => group.body.has(member)))
    const joined = {
      loop: [...met.flatMap(({ loop }) => loop), id],
      body: new Set([...met.flatMap((group) => [...group.body]), ...body]),
    }
    groups = [...groups.filter((group) => !met.includes(group)), joined]
  }
  return groups
}

/** Each loop is a part, and so is what runs once: outside the loops, or behind a Wait on their last result. */
function splitIntoParts(graph: Graph, whole: Pipeline, inputs: WorkflowInputs): Part[] {
  const parts: Part[] = []
  let rest = whole.outputs
  for (const { loop, body } of groupLoops(graph)) {
    const isInBody = (id: string) => body.has(id) || body.has(id.replace(/#\d+$/, ''))
    const feedsBody = new Set(
      whole.stages.filter(({ id }) => isInBody(id)).flatMap(({ wires }) => wires.map(({ from }) => from)),
    )
    // A result that only a Wait takes would be lost for every file but the last.
    const ends = whole.stages.filter(
      (stage) =>
        isInBody(stage.id) && !feedsBody.has(stage.id) && !rest.some((output) => output.stage === stage),
    )
    const outputs = [
      ...ends.map((stage) => ({ stage, label: shortName(stage.node) })),
      ...rest.filter(({ stage }) => isInBody(stage.id)),
    ]
    rest = rest.filter((output) => !outputs.includes(output))
    if (outputs.length > 0) parts.push(partFor(whole, outputs, loop, inputs))
  }
  return rest.length > 0 ? [...parts, partFor(whole, rest, [], inputs)] : parts
}

function jobsOf(
  part: Part,
  { subjects, varied }: WorkflowInputs,
  { isOnlyPart, name, options }: { isOnlyPart: boolean; name: string; options: MakeRequest },
): MakeJob[] {
  const { pipeline, sourceIds, loop } = part
  const valuesOf = (id: string) => subjects.get(id) ?? []
  const longest = loop.toSorted((a, b) => valuesOf(b).length - valuesOf(a).length)[0]
  const outer = varied !== undefined && sourceIds.includes(varied) ? varied : undefined
  const kindRank = (id: string) => KIND_ORDER.indexOf(valuesOf(id)[0]?.source.kind ?? '')
  const namer = longest ?? outer ?? sourceIds.toSorted((a, b) => kindRank(a) - kindRank(b))[0]
  const suffix = isOnlyPart || longest ? [] : [fileNameFrom(pipeline.outputs[0]?.label ?? '')]
  const range = (id: string | undefined) => (id === undefined ? [0] : [...valuesOf(id).keys()])

  return range(outer).flatMap((round) =>
    range(longest).map((pass): MakeJob => {
      // A shorter loop repeats its last file.
      const pick = (id: string): Subject | undefined =>
        valuesOf(id)[id === outer ? round : loop.includes(id) ? pass : -1] ?? valuesOf(id).at(-1)
      const subject = namer === undefined ? undefined : pick(namer)
      const prefix =
        outer !== undefined && outer !== namer && range(outer).length > 1 ? [pick(outer)?.stem] : []
      return {
        input: subject?.input ?? name,
        stem: [...prefix, subject?.stem ?? fileNameFrom(name), ...suffix].join('-'),
        inputKind: subject?.source.kind,
        isNamed: sourceIds.every((id) => pick(id)?.isNamed),
        sources: Object.fromEntries(
          sourceIds.flatMap((id) => [pick(id) ?? []].flat().map(({ source }) => [id, source])),
        ),
        pipeline,
        options,
      }
    }),
  )
}

function refuseChainFlags({ model, then = [], view = [] }: MakeRequest): void {
  const given = Object.entries({ model, then: then[0], view: view[0] }).find(
    ([, value]) => value !== undefined,
  )
  if (!given) return
  throw new ModlyError('INVALID_USAGE', `--workflow and --${given[0]} exclude each other.`, {
    hint: 'A workflow names its own nodes. Change their inputs with --input, and their params with --param.',
  })
}

/** The jobs of a saved workflow: one for each input, and for each file of a For Each. */
export async function workflowJobs(
  context: Context,
  catalog: NodeCatalog,
  request: MakeRequest & { workflow: string },
): Promise<MakeJob[]> {
  refuseChainFlags(request)
  const params = await gatherParams(context, request)
  const workflow = await findWorkflow(context, request.workflow)
  const graph = new Graph(workflow)
  const problems = new Problems()
  const inputs = await readWorkflowInputs({ context, workflow, graph, request }, problems)
  const stages = await buildStages({ context, catalog, graph, problems }, params, request.noValidate)
  const pipeline = unrollWhiles(graph, stages, problems)
  const refusal = problems.refusal(workflow)
  if (refusal && problems.list.some(({ code }) => code !== 'WEIGHTS_MISSING')) throw refusal
  for (const stage of pipeline.stages) stage.obstacle &&= refusal

  const parts = splitIntoParts(graph, pipeline, inputs)
  return parts.flatMap((part) =>
    jobsOf(part, inputs, { isOnlyPart: parts.length === 1, name: workflow.name, options: request }),
  )
}

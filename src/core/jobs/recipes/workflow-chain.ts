import type { JsonObject } from '../../base/text/json.js'
import { EXPORTER_ID, OPTIMIZER_ID } from '../../nodes/built-in/list.js'
import { Graph, type GraphNode, type Workflow } from '../workflows/graph.js'
import type { StepId } from './recipe.js'

export interface Chain {
  modelId: string
  steps: StepId[]
  params: Partial<Record<StepId, JsonObject>>
}

/** Why a workflow is no recipe. */
export interface ChainProblem {
  reason: string
  isStepOrder?: true
}

/** For a recipe, a node that does not say is enabled. */
const isOn = ({ enabled }: GraphNode) => enabled !== false
const onlyShows = ({ role }: GraphNode) => role === 'output' || role === 'sink'

/** The enabled nodes from the picture onwards, or undefined unless they all lie on one line. An output may branch off. */
function lineOf(workflow: Workflow): GraphNode[] | undefined {
  const graph = new Graph(workflow)
  const enabled = graph.nodes.filter(isOn)
  const working = enabled.filter((node) => !onlyShows(node))
  const line = new Set(working.filter(({ role, kind }) => role === 'input' && kind === 'image').slice(0, 1))
  for (const node of line) {
    // A disabled node passes its input on.
    const [next, ...branches] = [...graph.downstream(node.id, isOn)].filter((reached) =>
      working.includes(reached),
    )
    if (branches.length > 0 || (next && line.has(next))) return undefined
    if (next) line.add(next)
  }
  const outputs = enabled.filter(({ role }) => role === 'output')
  return line.size > 0 && line.size === working.length && outputs.length <= 1 ? [...line] : undefined
}

function stepOf({ type }: GraphNode): StepId | undefined {
  if (type === OPTIMIZER_ID) return 'optimize_mesh'
  if (type === EXPORTER_ID) return 'export_mesh'
  const isEditorNode = type.endsWith('Node') || type === 'unknown' || type === ''
  return isEditorNode || type.startsWith('mesh-') ? undefined : 'generate_mesh'
}

/** Reads a saved workflow as picture, model, optional optimizer, optional exporter and optional output. */
export function readChain(workflow: Workflow): Chain | ChainProblem {
  const line = lineOf(workflow)
  if (!line) return { reason: 'Its enabled nodes do not form one chain that starts at an image node.' }

  const working = line.slice(1)
  const chain: Chain = { modelId: working[0]?.type ?? '', steps: [], params: {} }
  for (const node of working) {
    const step = stepOf(node)
    if (!step) return { reason: `A recipe cannot run its node ${node.type}.` }
    chain.steps.push(step)
    chain.params[step] = node.params
  }
  if (/^generate_mesh( optimize_mesh)?( export_mesh)?$/.test(chain.steps.join(' '))) return chain
  return {
    reason: 'Its nodes are not one model, then an optional optimizer, then an optional exporter.',
    isStepOrder: true,
  }
}

import { EXPORTER_ID, OPTIMIZER_ID } from '../../nodes/processes/built-in.js'
import { isObject, type JsonObject } from '../../base/text/json.js'
import type { StepId } from './recipe.js'

interface WorkflowNode {
  id: unknown
  type: string
  isEnabled: boolean
  params: JsonObject
}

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

const objectsIn = (list: unknown) => (Array.isArray(list) ? list.filter(isObject) : [])

function readNode(node: JsonObject): WorkflowNode {
  const data = { ...node, ...(isObject(node.data) && node.data) }
  return {
    id: node.id,
    type: String(node.type === 'extensionNode' ? data.extensionId : node.type),
    isEnabled: data.enabled !== false,
    params: isObject(data.params) ? data.params : {},
  }
}

/** The enabled nodes from the picture onwards, or undefined unless they all lie on one line. */
function lineOf(workflow: JsonObject): WorkflowNode[] | undefined {
  const nodes = new Map(objectsIn(workflow.nodes).map((node) => [node.id, readNode(node)]))
  const targets = new Map<unknown, Set<unknown>>()
  for (const { source, target, from, to } of objectsIn(workflow.edges)) {
    targets.set(source ?? from, (targets.get(source ?? from) ?? new Set()).add(target ?? to))
  }

  /** A disabled node passes its input on. */
  function following({ id }: WorkflowNode): WorkflowNode[] {
    const reached = new Set(targets.get(id))
    for (const target of reached) {
      if (nodes.get(target)?.isEnabled === false)
        targets.get(target)?.forEach((further) => reached.add(further))
    }
    return [...reached].flatMap((target) => nodes.get(target) ?? []).filter(({ isEnabled }) => isEnabled)
  }

  const enabled = [...nodes.values()].filter(({ isEnabled }) => isEnabled)
  const line = new Set(enabled.filter(({ type }) => type === 'imageNode').slice(0, 1))
  for (const node of line) {
    const [next, ...branches] = following(node)
    if (branches.length > 0 || (next && line.has(next))) return undefined
    if (next) line.add(next)
  }
  return line.size > 0 && line.size === enabled.length ? [...line] : undefined
}

function stepOf({ type }: WorkflowNode): StepId | undefined {
  if (type === OPTIMIZER_ID) return 'optimize_mesh'
  if (type === EXPORTER_ID) return 'export_mesh'
  const isEditorNode = type.endsWith('Node') || type === 'undefined'
  return isEditorNode || type.startsWith('mesh-') ? undefined : 'generate_mesh'
}

/** Reads a saved workflow as picture, model, optional optimizer, optional exporter and optional output. */
export function readChain(workflow: JsonObject): Chain | ChainProblem {
  const line = lineOf(workflow)
  if (!line) return { reason: 'Its enabled nodes do not form one chain that starts at an image node.' }

  const working = line.slice(1, line.at(-1)?.type === 'outputNode' ? -1 : undefined)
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

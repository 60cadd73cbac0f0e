import { parse } from 'node:path'

import { invalid, messageOf } from '../../base/errors.js'
import { LIMITS } from '../../base/limits.js'
import { readUserFile } from '../../base/system/files.js'
import { decodeTextFile } from '../../base/text/decode.js'
import { isObject, type JsonObject, listOf } from '../../base/text/json.js'
import { rememberSecretsIn } from '../../base/text/secrets.js'
import { textOf } from '../../extensions/manifest.js'
import { type Box, type Edge, type GraphNode, isSource, type Workflow } from './graph.js'

const ROLES = new Map<string, GraphNode['role']>([
  ['imageNode', 'input'],
  ['textNode', 'input'],
  ['meshNode', 'input'],
  ['sceneNode', 'input'],
  ['inputNode', 'input'],
  ['forEachNode', 'forEach'],
  ['extensionNode', 'extension'],
  ['waitNode', 'wait'],
  ['whileNode', 'while'],
  ['outputNode', 'output'],
  ['previewNode', 'sink'],
  ['imagePreviewNode', 'sink'],
])

const DEFAULT_SIZE = { width: 200, height: 80 }
const MOST_NODES = 2000

const objectsIn = (list: unknown) => listOf(list).filter(isObject)
const objectOr = (value: unknown): JsonObject => (isObject(value) ? value : {})
const firstNumber = (...values: unknown[]) => values.find((value) => typeof value === 'number')

function boxOf(node: JsonObject): Box {
  const { x, y } = objectOr(node.position)
  const size = (side: 'width' | 'height') =>
    firstNumber(objectOr(node.measured)[side], node[side], objectOr(node.style)[side]) ?? DEFAULT_SIZE[side]
  return { x: firstNumber(x) ?? 0, y: firstNumber(y) ?? 0, width: size('width'), height: size('height') }
}

function kindOf(type: string, data: JsonObject): string {
  if (type === 'forEachNode')
    return ['text', 'mesh'].find((mode) => mode === objectOr(data.params).mode) ?? 'image'
  if (type === 'inputNode') return data.inputType === 'text' ? 'text' : 'image'
  return type.replace(/Node$/, '')
}

function readNode(node: JsonObject): GraphNode[] {
  const id = textOf(node.id)
  const type = textOf(node.type) ?? 'unknown'
  const data = { ...node, ...objectOr(node.data) }
  // Hand-written files have the extension's id as the type.
  const role = ROLES.get(type) ?? (type.includes('/') ? 'extension' : 'unknown')
  const params = objectOr(data.params)
  rememberSecretsIn({ ...params, preview: undefined })
  if (!id) return []
  return [
    {
      id,
      role,
      type: type === 'extensionNode' ? (textOf(data.extensionId) ?? '') : type,
      ...((role === 'input' || role === 'forEach') && { kind: kindOf(type, data) }),
      enabled: data.enabled === undefined ? undefined : Boolean(data.enabled),
      isFromEditor: type === 'extensionNode',
      params,
      parentId: textOf(node.parentId) ?? undefined,
      box: boxOf(node),
      iterations: Math.max(1, Math.floor(Number(data.iterations) || 1)),
    },
  ]
}

/** As the desktop does, this drops an edge with a missing end, into an input, or out of a node that only shows. */
function readEdges(saved: unknown, nodes: readonly GraphNode[]): Edge[] {
  const byId = new Map(nodes.map((node) => [node.id, node]))
  return objectsIn(saved).flatMap((edge) => {
    const source = byId.get(textOf(edge.source ?? edge.from) ?? '')
    const target = byId.get(textOf(edge.target ?? edge.to) ?? '')
    if (!source || !target || isSource(target) || source.role === 'output' || source.role === 'sink')
      return []
    const slot = Number(/^input-(\d{1,2})$/.exec(textOf(edge.targetHandle) ?? '')?.[1] ?? 0)
    return [{ source: source.id, target: target.id, slot }]
  })
}

/** The oldest shape is a list of blocks, which stands for a chain. */
function chainOfBlocks(file: JsonObject, id: string): JsonObject {
  const blocks = objectsIn(file.blocks).map((block, index) => ({
    id: textOf(block.id) ?? `block-${index + 1}`,
    type: 'extensionNode',
    data: { extensionId: block.extension, enabled: block.enabled, params: block.params },
  }))
  const nodes = [{ id: `input-${id}`, type: 'inputNode', data: { inputType: file.input } }, ...blocks]
  return { nodes, edges: blocks.map((block, index) => ({ source: nodes[index]?.id, target: block.id })) }
}

function notAWorkflow(path: string, problem: string) {
  return invalid(`${path} is not a Modly workflow: ${problem}.`, {
    field: 'workflow',
    reason: 'invalid_workflow',
    path,
    hint: "Export it again from Modly's editor. `modly workflow list` shows the saved ones.",
  })
}

export function parseWorkflow(bytes: Buffer, path: string): Workflow {
  const text = decodeTextFile(bytes, path, 'workflow')
  let file: unknown
  try {
    file = JSON.parse(text)
  } catch (error) {
    // V8 quotes the text around the fault, which may be a piece of an embedded picture.
    throw notAWorkflow(path, `it is not valid JSON (${messageOf(error).replace(/,? \.*"[^]*/, '')})`)
  }
  if (!isObject(file) || ![file.nodes, file.blocks].some(Array.isArray))
    throw notAWorkflow(path, 'it has no nodes')

  const id = textOf(file.id) ?? parse(path).name
  const saved = Array.isArray(file.nodes) && Array.isArray(file.edges) ? file : chainOfBlocks(file, id)
  const nodes = [
    ...new Map(
      objectsIn(saved.nodes)
        .flatMap(readNode)
        .map((node) => [node.id, node]),
    ).values(),
  ]
  if (nodes.length > MOST_NODES) throw notAWorkflow(path, `it has more than ${MOST_NODES} nodes`)
  const name = textOf(file.name)?.trim() || id
  return {
    id,
    name,
    path,
    updatedAt: textOf(file.updatedAt) ?? '',
    nodes,
    edges: readEdges(saved.edges, nodes),
  }
}

export function readWorkflowFile(path: string): Promise<Buffer> {
  return readUserFile(path, { field: 'workflow', maxBytes: LIMITS.workflowBytes })
}

export async function readWorkflow(path: string): Promise<Workflow> {
  return parseWorkflow(await readWorkflowFile(path), path)
}

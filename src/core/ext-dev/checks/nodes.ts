import { isObject, listOf } from '../../base/text/json.js'
import { type Extension, isProcess, nodesOf, type Part, repeatedIds } from '../extension.js'
import { type Finding, found, type JsonPath, shown } from '../findings.js'
import { IO_KINDS } from '../manifest-shape.js'
import { checkWeights } from './weights.js'

const PLAIN_NODE_ID = /^\w[\w.-]*$/
const SHOWN_INPUTS = 2
const ASSUMED_KINDS = { input: 'image', output: 'mesh' }

function* checkKind(kind: unknown, path: JsonPath): Iterable<Finding> {
  if (!IO_KINDS.some((known) => known === kind)) yield found('node-io-unknown', path, { kind: shown(kind) })
}

function* checkInputsAndOutput({ value: node, path }: Part): Iterable<Finding> {
  const inputs = listOf(node.inputs)
  for (const [key, assumed] of Object.entries(ASSUMED_KINDS)) {
    if (key in node) yield* checkKind(node[key], [...path, key])
    else if (key === 'output' || inputs.length < 2) {
      yield found('node-io-assumed', path, { id: shown(node.id), key, assumed })
    }
  }
  for (const [index, kind] of inputs.slice(0, SHOWN_INPUTS).entries())
    yield* checkKind(kind, [...path, 'inputs', index])
  if (inputs.length > SHOWN_INPUTS)
    yield found('node-inputs-too-many', [...path, 'inputs'], { count: inputs.length })
}

function* checkNode(part: Part): Iterable<Finding> {
  const { id } = part.value
  const { path } = part
  if (!id) yield found('node-id-missing', path, {})
  else if (typeof id !== 'string' || !PLAIN_NODE_ID.test(id))
    yield found('node-id-unsafe', [...path, 'id'], { id: shown(id) })
  yield* checkInputsAndOutput(part)
}

export function* checkNodes(extension: Extension): Iterable<Finding> {
  const nodes = nodesOf(extension)
  if (!nodes.some(({ value }) => value.id)) yield found('nodes-missing', ['nodes'], {})

  for (const [index, node] of listOf(extension.manifest.nodes).entries()) {
    if (isObject(node)) continue
    // The backend fails on anything but an object, and the desktop app only on null.
    yield isProcess(extension) && node !== null
      ? found('node-id-missing', ['nodes', index], {})
      : found('node-not-object', ['nodes', index], { value: shown(node) })
  }
  for (const node of nodes) {
    yield* checkNode(node)
    const { input, inputs, output } = node.value
    const kinds = [...listOf(inputs), ...(isProcess(extension) ? [input, output] : [])]
    if (kinds.includes('scene')) yield found('node-scene-misplaced', node.path, {})
  }
  yield* checkWeights(extension)
  for (const { value, path } of repeatedIds(nodes))
    yield found('node-id-duplicate', [...path, 'id'], { id: shown(value.id) })
}

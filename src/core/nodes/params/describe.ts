import type { Context } from '../../base/context.js'
import { fetchModelParams, requireModel, withModelSuggestions } from '../../modly/models.js'
import { schemaOf } from '../built-in/built-in.js'
import { findBuiltIn } from '../built-in/list.js'
import { builtInNode } from '../built-in/node.js'
import { BUILT_IN_NODES, NodeCatalog } from '../catalog.js'
import { describeModel, effectiveSchema, manifestOf } from '../models/model-node.js'
import { processNode } from '../processes/process-node.js'
import { describeNode } from '../signature.js'

export type NodeParams = { modelId: string; params: unknown } & ReturnType<typeof describeNode>

/** A node's schema with the defaults that are really sent, and what it takes and gives. */
export async function readNodeParams(context: Context, modelId: string): Promise<NodeParams> {
  const builtIn = findBuiltIn(modelId)
  if (builtIn) return { modelId, params: schemaOf(builtIn), ...describeNode(builtInNode(builtIn)) }
  const catalog = new NodeCatalog(context)
  const local = await catalog.onDisk()
  const process = local.processes.find(({ entry }) => entry.id === modelId)
  if (process) return { modelId, params: process.entry.params_schema, ...describeNode(processNode(process)) }

  const otherIds = BUILT_IN_NODES.map(({ id }) => id)
  // A tool refuses an id that is not listed, where the command reports what Modly says of it.
  if (context.surface === 'mcp') await requireModel(context, modelId, otherIds)
  const fromModly = await withModelSuggestions(context, modelId, fetchModelParams(context, modelId), otherIds)
  const model = (await catalog.models()).find(({ id }) => id === modelId) ?? { id: modelId }
  const manifest = manifestOf(model, local)
  return {
    modelId,
    params: effectiveSchema(manifest, fromModly),
    ...describeNode(describeModel(model, manifest, fromModly)),
  }
}

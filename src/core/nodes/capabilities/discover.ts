import pLimit from 'p-limit'

import type { Context } from '../../base/context.js'
import { ModlyError } from '../../base/errors.js'
import type { JsonObject } from '../../base/text/json.js'
import { type BridgeCapabilities, fetchBridgeCapabilities } from '../../modly/bridge-capabilities.js'
import { backendUnavailable, checkHealth } from '../../modly/health.js'
import { fetchModelParams, listModels } from '../../modly/models.js'
import { type LocalCatalog, readLocalCatalog } from '../local-catalog.js'
import { describeModel, manifestOf } from '../models/model-node.js'
import { bridgeCanRun, type Engine, NOT_ON_THIS_MACHINE } from '../processes/engines.js'
import { processNode } from '../processes/process-node.js'
import { describeNode } from '../signature.js'
import { enrich, type Enrichment } from './enrich.js'

type Listed = JsonObject & { id: string } & Partial<ReturnType<typeof describeNode>>

/** Modly answers one request at a time anyway. */
const REQUESTS_AT_ONCE = 4

export type ModelEntry = Listed & Enrichment
export type ProcessEntry = Listed &
  Enrichment & { engine: Engine; runnable: boolean; not_runnable_reason?: string }

export interface Capabilities extends JsonObject {
  backend_ready: boolean
  source: 'bridge' | 'assembled'
  errors: unknown[]
  excluded: { ui_only_nodes: unknown[] }
  models: ModelEntry[]
  processes: ProcessEntry[]
  scene?: JsonObject
}

function backendError(code: string, message: string, context: JsonObject): JsonObject {
  return {
    source: 'backend-runtime',
    code,
    message,
    retryable: true,
    context: { ...context, error: message },
  }
}

/** The model half of what the bridge would say. As there, a part that fails is left out and noted in `errors`. */
async function assembleModels(context: Context) {
  const health = await checkHealth(context)
  if (health.state !== 'up') {
    const { message, hint, calls } = backendUnavailable(context, health).toJSON()
    const error = { ...backendError('BACKEND_NOT_READY', message, { endpoint: '/health' }), hint, calls }
    return { backend_ready: false, models: [], errors: [error] }
  }

  const errors: JsonObject[] = []
  const leaveOut = (code: string, where: JsonObject) => (error: unknown) => {
    if (!(error instanceof ModlyError)) throw error
    errors.push(backendError(code, error.message, where))
    return []
  }
  const listed = await listModels(context).catch(
    leaveOut('BACKEND_MODELS_FAILED', { endpoint: '/model/all' }),
  )
  const models = await pLimit(REQUESTS_AT_ONCE).map(listed, (model) =>
    fetchModelParams(context, model.id).then(
      (params_schema): Listed[] => [{ kind: 'model', source: 'backend-runtime', ...model, params_schema }],
      leaveOut('MODEL_PARAMS_FAILED', { endpoint: '/model/params', model_id: model.id }),
    ),
  )
  return { backend_ready: true, models: models.flat(), errors }
}

async function assemble(context: Context, local: LocalCatalog): Promise<BridgeCapabilities> {
  const { errors, ...rest } = await assembleModels(context)
  return {
    ...rest,
    errors: [...errors, ...local.errors],
    processes: local.processes.map(({ entry }) => entry),
  }
}

function describeListedModel(entry: Listed, local: LocalCatalog): Listed {
  const node = describeModel(entry, manifestOf(entry, local), entry.params_schema ?? entry.paramsSchema ?? [])
  return { ...entry, ...describeNode(node) }
}

function describeListedProcess(entry: Listed): Listed {
  return {
    ...entry,
    ...describeNode(processNode({ entry: { params_schema: entry.paramsSchema, ...entry } })),
  }
}

function withEngine(
  entry: Listed,
  bridge: BridgeCapabilities | undefined,
  local: LocalCatalog,
): ProcessEntry {
  if (bridgeCanRun(bridge, entry.id)) return { ...entry, engine: 'bridge', runnable: true }
  const own = local.processes.find((process) => process.entry.id === entry.id)
  const obstacle = own ? own.obstacle : NOT_ON_THIS_MACHINE
  return {
    ...entry,
    engine: 'local',
    runnable: obstacle === undefined,
    ...(obstacle !== undefined && { not_runnable_reason: obstacle }),
    ...(own?.doubt && { warnings: [...[entry.warnings ?? []].flat(), own.doubt] }),
  }
}

/** What can be run, as the bridge lists it or else put together from Modly's API and the extensions on disk. */
export async function discover(context: Context): Promise<Capabilities> {
  const [bridge, local] = await Promise.all([fetchBridgeCapabilities(context), readLocalCatalog(context)])
  const { backend_ready, source, errors, excluded, models, processes, scene, ...rest } =
    bridge ?? (await assemble(context, local))
  return {
    backend_ready,
    source: bridge ? 'bridge' : 'assembled',
    errors: errors ?? [],
    excluded: { ...excluded, ui_only_nodes: excluded?.ui_only_nodes ?? [] },
    models: (models ?? []).map((entry) => enrich(describeListedModel(entry, local))),
    processes: (processes ?? []).map((entry) =>
      enrich(withEngine(describeListedProcess(entry), bridge, local)),
    ),
    ...(scene && { scene }),
    ...rest,
  }
}

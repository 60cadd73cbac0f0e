import { join } from 'node:path'

import type { Context } from '../../base/context.js'
import { invalid, ModlyError } from '../../base/errors.js'
import { writableFormatOf } from '../../geometry/formats.js'
import { type BridgeCapabilities, fetchBridgeCapabilities } from '../../modly/bridge-capabilities.js'
import { checkHealth, requireBackend } from '../../modly/health.js'
import { ownWorkspaceDir } from '../../modly/workspace.js'
import { settleParams } from '../params/gather.js'
import { defaultParams, readParamSpecs } from '../params/schema.js'
import type { Idempotency } from '../../runs/idempotency.js'
import { startBridgeRun, startLocalRun } from '../../runs/process-runs.js'
import type { Run } from '../../runs/run.js'
import { isFile } from '../../base/system/files.js'
import { didYouMean, nearMatches } from '../../base/text/suggest.js'
import { OPTIMIZER_ID } from './built-in.js'
import { readLocalCatalog } from './catalog.js'
import { bridgeCanRun, type Engine, NOT_ON_THIS_MACHINE } from './engines.js'
import type { ProcessJob } from './job.js'
import { checkRequest, type ProcessRequest } from './request.js'

export interface ProcessRunInput extends ProcessRequest, Idempotency {
  /** By default the bridge where it can do the job, and otherwise the local engine. */
  engine?: Engine | undefined
}

/** A broken bridge stops only a caller who asked for it. */
async function findBridge(
  context: Context,
  engine: Engine | undefined,
): Promise<BridgeCapabilities | undefined> {
  if (engine === 'bridge') {
    await requireBackend(context)
    return fetchBridgeCapabilities(context)
  }
  if (engine === 'local' || (await checkHealth(context)).state !== 'up') return undefined
  return fetchBridgeCapabilities(context).catch((error: unknown) => {
    if (!(error instanceof ModlyError)) throw error
    context.warn({ code: 'BRIDGE_UNUSABLE', message: `${error.message} The local engine is used.` })
    return undefined
  })
}

/** The bridge reads only glTF, and only in Modly's own workspace. */
async function bridgeCanRead(context: Context, path: string): Promise<boolean> {
  return (writableFormatOf(path) ?? 'glb') === 'glb' && !(await isFile(join(ownWorkspaceDir(context), path)))
}

function unknownProcess({ surface }: Context, processId: string, known: { id: string }[]): ModlyError {
  const suggestions = nearMatches(processId, new Set(known.map(({ id }) => id)))
  const lister = surface === 'mcp' ? 'modly.capabilities.get' : '`modly capabilities`'
  return invalid(`There is no process "${processId}".`, {
    field: 'process_id',
    reason: 'non_canonical_process_id',
    process_id: processId,
    suggestions,
    hint: `${didYouMean(suggestions)}${lister} gives the exact ids.`,
  })
}

function notRunnable(processId: string, obstacle: string): ModlyError {
  return invalid(`${processId} cannot run here. ${obstacle}`, {
    field: 'process_id',
    reason: 'process_not_runnable',
    process_id: processId,
    hint: "Run it from Modly's window, or check its installation with `modly ext list`.",
  })
}

/** Checks a request for a process run, picks its engine and starts it. */
export async function startProcessRun(context: Context, input: ProcessRunInput): Promise<Run> {
  const { processId, engine, noValidate, idempotencyKey, retriesFailure } = input
  const { workspacePath, pathParams, otherParams } = await checkRequest(context, input)
  const [bridge, { processes }] = await Promise.all([findBridge(context, engine), readLocalCatalog(context)])
  const local = processes.find(({ entry }) => entry.id === processId)
  const listed = bridge?.processes?.find(({ id }) => id === processId)
  if (!local && !listed) {
    const known = [...(bridge?.processes ?? []), ...processes.map(({ entry }) => entry)]
    throw unknownProcess(context, processId, known)
  }

  const usesBridge = engine
    ? engine === 'bridge'
    : bridgeCanRun(bridge, processId) && (await bridgeCanRead(context, workspacePath))
  const specs = readParamSpecs((usesBridge ? listed?.params_schema : undefined) ?? local?.entry.params_schema)
  const params = { ...settleParams(context, otherParams, { specs, noValidate }), ...pathParams }
  const request = { processId, workspacePath, params, idempotencyKey, retriesFailure }
  const takesFolder =
    specs.some(({ id }) => id === 'output_path') || (processId === OPTIMIZER_ID && !usesBridge)
  if ('output_path' in params && !takesFolder) {
    const message = `${processId} declares no output_path, so it will probably pick its own folder.`
    context.warn({ code: 'OUTPUT_PATH_IGNORED', message })
  }
  if (usesBridge) return startBridgeRun(context, request)

  if (!local || local.obstacle) throw notRunnable(processId, local?.obstacle ?? NOT_ON_THIS_MACHINE)
  if (local.doubt) context.warn({ code: 'EXTENSION_NEEDS_SETUP', message: local.doubt })
  const job: ProcessJob = {
    processId,
    workspacePath,
    params: { ...defaultParams(specs), ...params },
    extension: local.extension,
  }
  return startLocalRun(context, { ...request, job })
}

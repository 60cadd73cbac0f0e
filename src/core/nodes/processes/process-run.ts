import { join } from 'node:path'

import type { Context } from '../../base/context.js'
import { invalid, ModlyError } from '../../base/errors.js'
import { isFile } from '../../base/system/files.js'
import { didYouMean, nearMatches } from '../../base/text/suggest.js'
import { writableFormatOf } from '../../geometry/formats.js'
import { type BridgeCapabilities, fetchBridgeCapabilities } from '../../modly/bridge-capabilities.js'
import { checkHealth, requireBackend } from '../../modly/health.js'
import { ownWorkspaceDir } from '../../modly/workspace.js'
import type { Idempotency } from '../../runs/idempotency.js'
import type { Run } from '../../runs/run.js'
import { startBridgeRun } from '../../runs/submit.js'
import { inputProblem, requireFit } from '../inputs.js'
import { readLocalCatalog } from '../local-catalog.js'
import { type NamedInputs, readNamedInputs } from '../named-inputs.js'
import { declares, type Step } from '../node.js'
import { settleParams } from '../params/settle.js'
import { bridgeCanRun, type Engine, NOT_ON_THIS_MACHINE } from './engines.js'
import { notRunnable, processNode, startProcess } from './process-node.js'
import { checkRequest, type ProcessRequest } from './request.js'

export interface ProcessRunInput extends ProcessRequest, NamedInputs, Idempotency {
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

function unknownProcess(processId: string, known: { id: string }[]): ModlyError {
  const suggestions = nearMatches(processId, new Set(known.map(({ id }) => id)))
  return invalid(`There is no process "${processId}".`, {
    field: 'process_id',
    reason: 'non_canonical_process_id',
    process_id: processId,
    suggestions,
    hint: `${didYouMean(suggestions)}\`modly capabilities\` gives the exact ids.`,
  })
}

function requireInputs(step: Step): void {
  const problem = inputProblem(step)
  if (problem?.details?.reason === 'needs_mesh') {
    throw invalid('A process needs an input mesh.', {
      field: 'workspace_path',
      reason: 'required',
      hint: 'Give its workspace path, such as Workflows/chair.glb. `modly runs list` shows the path of each result.',
    })
  }
  requireFit(step)
}

/** Checks a request for a process run, picks its engine and starts it. */
export async function startProcessRun(context: Context, input: ProcessRunInput): Promise<Run> {
  const { processId, engine, noValidate, idempotencyKey, retriesFailure } = input
  const { workspacePath, outputFolder, params: typed } = await checkRequest(context, input)
  const [bridge, { processes }] = await Promise.all([findBridge(context, engine), readLocalCatalog(context)])
  const local = processes.find(({ entry }) => entry.id === processId)
  const listed = bridge?.processes?.find(({ id }) => id === processId)
  if (!local && !listed) {
    const known = [...(bridge?.processes ?? []), ...processes.map(({ entry }) => entry)]
    throw unknownProcess(processId, known)
  }

  const named = await readNamedInputs(context, input)
  const fitsBridge = workspacePath !== undefined && named.length === 0
  const usesBridge = engine
    ? engine === 'bridge'
    : fitsBridge && bridgeCanRun(bridge, processId) && (await bridgeCanRead(context, workspacePath))
  const params_schema = (usesBridge ? listed?.params_schema : undefined) ?? local?.entry.params_schema
  const node = processNode({ entry: { ...local?.entry, id: processId, params_schema } })

  // The two paths are workspace paths by the rules above, so they are not looked up as files.
  const { mesh_path, output_path, ...values } = typed.values
  const settled = await settleParams(context, node, { ...typed, values }, noValidate)
  const paths = {
    ...(mesh_path !== undefined && { mesh_path }),
    ...(output_path !== undefined && { output_path }),
  }
  const params = { ...settled, given: { ...settled.given, ...paths }, sent: { ...settled.sent, ...paths } }
  const kind = node.takes.find((slot) => slot.kind !== 'text')?.kind ?? 'mesh'
  const stored = workspacePath ? [{ value: { kind, workspacePath, id: `workspace:${workspacePath}` } }] : []
  const step = { node, params, inputs: [...stored, ...named] }
  requireInputs(step)

  if (!usesBridge) {
    if (!local) throw notRunnable(processId, NOT_ON_THIS_MACHINE)
    return startProcess(context, local, step, { idempotencyKey, retriesFailure, outputFolder })
  }
  if (!fitsBridge) throw notRunnable(processId, 'The bridge takes only a mesh in the workspace.')
  if (outputFolder && !declares(node, 'output_path')) {
    const message = `${processId} declares no output_path, so the bridge will probably pick its own folder.`
    context.warn({ code: 'OUTPUT_PATH_IGNORED', message })
  }
  const sent = { ...params.given, ...(outputFolder && { output_path: outputFolder }) }
  return startBridgeRun(context, { processId, workspacePath, params: sent }, input)
}

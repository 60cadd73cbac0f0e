import type { Context } from '../base/context.js'
import { invalid, type ModlyError, toModlyError } from '../base/errors.js'
import { EXPORTER_ID } from '../nodes/processes/built-in.js'
import { inputMesh, optionalPath } from '../nodes/processes/request.js'
import { startProcessRun } from '../nodes/processes/start.js'
import { startGeneration } from '../nodes/models/generation.js'
import { withRecovery } from '../runs/recovery.js'
import type { Run, RunKind } from '../runs/run.js'
import type { JsonObject } from '../base/text/json.js'
import { didYouMean, nearMatches } from '../base/text/suggest.js'
import {
  type CapabilityRequest,
  isOutputPath,
  type Plan,
  planCapability,
} from '../nodes/capabilities/plan.js'

/** A call of a create tool, ready to be made. */
interface Dispatch {
  kind: RunKind
  execution: { surface: string; arguments: JsonObject; outputMode?: 'default_backend' }
  start: () => Promise<Run>
}

const META = {
  source: { tool: 'modly.capability.execute', planner: 'planSmartCapability' },
  limits: { singleStep: true, chaining: false, plannerGated: true, unsupportedExec: false },
}

/** `input` takes any keys, so a misspelt one, or a param put there, would otherwise go unnoticed. */
function warnOfUnusedKeys({ warn }: Context, input: JsonObject, used: string[]): void {
  for (const key of Object.keys(input).filter((name) => !used.includes(name))) {
    const advice =
      didYouMean(nearMatches(key, used)) || `The input takes ${used.join(', ')}. Params go in params.`
    warn({ code: 'INPUT_IGNORED', message: `input.${key} was ignored. ${advice}`.trim() })
  }
}

function modelDispatch(context: Context, modelId: string, params: JsonObject, input: JsonObject): Dispatch {
  const hint = 'Give the input as {"kind": "image", "imagePath": "chair.png"}.'
  if (input.kind !== 'image') {
    throw invalid(`${modelId} is a model, so input.kind must be "image".`, {
      field: 'input.kind',
      reason: 'invalid_workflow_input_kind',
      hint,
    })
  }
  const imagePath = typeof input.imagePath === 'string' ? input.imagePath.trim() : ''
  if (!imagePath) {
    throw invalid('input.imagePath must be the path of a picture.', {
      field: 'input.imagePath',
      reason: 'invalid_image_path',
      hint,
    })
  }
  warnOfUnusedKeys(context, input, ['kind', 'imagePath'])
  const request = { imagePath, modelId, params }
  return {
    kind: 'workflowRun',
    execution: { surface: 'modly.workflowRun.createFromImage', arguments: request },
    start: () => startGeneration(context, request),
  }
}

async function processDispatch(
  context: Context,
  processId: string,
  params: JsonObject,
  input: JsonObject,
): Promise<Dispatch> {
  const hint = 'Give the input as {"kind": "mesh", "meshPath": "Default/chair.glb"}.'
  if (input.kind !== undefined && input.kind !== 'mesh' && input.kind !== 'workspace') {
    throw invalid(`${processId} is a process, so input.kind must be "mesh" or "workspace".`, {
      field: 'input.kind',
      reason: 'invalid_process_input_kind',
      hint,
    })
  }
  const meshPath = await optionalPath(context, input.meshPath, 'input.meshPath')
  if (meshPath === undefined) {
    throw invalid('input.meshPath is required.', { field: 'input.meshPath', reason: 'required', hint })
  }
  const workspacePath = inputMesh(
    await optionalPath(context, input.workspacePath, 'input.workspacePath'),
    meshPath,
  )
  const outputPath = await optionalPath(context, input.outputPath, 'input.outputPath')
  warnOfUnusedKeys(context, input, ['kind', 'meshPath', 'workspacePath', 'outputPath'])
  return {
    kind: 'processRun',
    execution: {
      surface: 'modly.processRun.create',
      arguments: {
        process_id: processId,
        params,
        workspace_path: workspacePath,
        ...(outputPath && { outputPath }),
      },
      ...(processId === EXPORTER_ID && { outputMode: 'default_backend' }),
    },
    start: () => startProcessRun(context, { processId, params, workspacePath, outputPath }),
  }
}

function refuseExporterOutputPath({ cap, params }: Plan, input: JsonObject): void {
  if (cap.matchedId !== EXPORTER_ID || ![input.outputPath, params.output_path].some(isOutputPath)) return
  throw invalid('An export that is started from a plan goes to the default folder.', {
    field: isOutputPath(input.outputPath) ? 'input.outputPath' : 'params.output_path',
    reason: 'unsupported_output_path_mvp',
    hint: 'Leave the output path out, or use modly.processRun.create.',
  })
}

/** The failure, with ready input for `modly.diagnostic.guidance`. */
function describeFailure({ cap, status, surface, target, reasons }: Plan, failure: ModlyError) {
  const error = { code: failure.code, message: failure.message, details: failure.details ?? {} }
  const diagnostic = {
    surface,
    error,
    planner: { capability: cap.key ?? cap.requested, status, surface, target, reasons },
    capability: { requested: cap.requested, ...(cap.key !== null && { key: cap.key }) },
    execution: { surface: `modly.${surface ?? ''}` },
  }
  return { ...error, diagnostic }
}

/** Plans, and if the plan is supported starts its one run without waiting for it. */
export async function executeCapability(
  context: Context,
  request: CapabilityRequest & { input: JsonObject },
) {
  const plan = await planCapability(context, request)
  refuseExporterOutputPath(plan, request.input)
  const idle = {
    plan,
    execution: { executed: false, surface: null, arguments: null },
    run: null,
    meta: { polling: null, ...META },
  }
  if (plan.status !== 'supported' || !plan.target) return idle

  const prepare = plan.target.kind === 'model' ? modelDispatch : processDispatch
  const { kind, execution, start } = await prepare(context, plan.target.id, plan.params, request.input)
  const started = await start().catch((thrown: unknown) => {
    const error = toModlyError(thrown)
    throw error.with({
      data: { ...idle, execution: { executed: false, ...execution }, error: describeFailure(plan, error) },
    })
  })
  const { run, meta } = withRecovery(kind, started)
  return { plan, execution: { executed: true, ...execution }, run, meta: { polling: meta, ...META } }
}

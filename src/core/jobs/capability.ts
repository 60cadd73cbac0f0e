import type { Context } from '../base/context.js'
import { invalid, isError, type ModlyError, toModlyError } from '../base/errors.js'
import type { JsonObject } from '../base/text/json.js'
import { didYouMean, nearMatches } from '../base/text/suggest.js'
import { EXPORTER_ID, isBuiltInProcess } from '../nodes/built-in/list.js'
import {
  type CapabilityRequest,
  isOutputPath,
  type Plan,
  planFrom,
  resolveRequest,
} from '../nodes/capabilities/plan.js'
import type { Target } from '../nodes/capabilities/targets.js'
import { startModelRun } from '../nodes/models/model-run.js'
import type { NamedInputs } from '../nodes/named-inputs.js'
import { startProcessRun } from '../nodes/processes/process-run.js'
import { inputMesh, optionalPath } from '../nodes/processes/request.js'
import { withRecovery } from '../runs/recovery.js'
import type { Run, RunKind } from '../runs/run.js'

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

/** The inputs that `input` names, trimmed, under the names that the create tools give them. */
function namedIn(input: JsonObject, keys: readonly string[]): NamedInputs {
  const texts = keys.flatMap((key) => {
    const value = input[key]
    return typeof value === 'string' && value.trim() ? [[key, value.trim()] as const] : []
  })
  const views = Array.isArray(input.views) ? input.views.map(String) : undefined
  return { ...Object.fromEntries(texts), ...(views && { views }) }
}

const MODEL_KEYS = ['imagePath', 'prompt', 'meshPath', 'filePath']

function modelDispatch(
  context: Context,
  { id: modelId, takes }: Target,
  params: JsonObject,
  input: JsonObject,
): Dispatch {
  const kinds =
    takes?.length === 0 ? ['none'] : [...new Set(takes?.map(({ kind }) => kind) ?? ['image', 'text'])]
  const key = { text: 'prompt', mesh: 'meshPath', image: 'imagePath', none: undefined }
  const example = Object.entries(key).find(([kind]) => kind === kinds[0]) ?? [kinds[0], 'filePath']
  const hint = `Give the input as {"kind": "${example[0] ?? ''}"${example[1] ? `, "${example[1]}": "…"` : ''}}.`
  const named = namedIn(input, MODEL_KEYS)
  const isDummyPicture = input.kind === 'image' && named.imagePath !== undefined
  if (!isDummyPicture && !kinds.includes(String(input.kind))) {
    throw invalid(`For ${modelId}, input.kind must be ${kinds.map((kind) => `"${kind}"`).join(' or ')}.`, {
      field: 'input.kind',
      reason: 'invalid_workflow_input_kind',
      value: input.kind ?? null,
      hint,
    })
  }
  if (input.kind === 'image' && !named.imagePath) {
    throw invalid('input.imagePath must be the path of a picture.', {
      field: 'input.imagePath',
      reason: 'invalid_image_path',
      value: input.imagePath ?? null,
      hint,
    })
  }
  warnOfUnusedKeys(context, input, ['kind', ...MODEL_KEYS, 'views'])
  const request = { ...named, modelId, params }
  return {
    kind: 'workflowRun',
    execution: { surface: 'modly.workflowRun.createFromImage', arguments: request },
    start: () => startModelRun(context, request),
  }
}

/** A process that takes text, a picture or another file, in place of a mesh. */
function meshlessDispatch(
  context: Context,
  processId: string,
  params: JsonObject,
  input: JsonObject,
): Dispatch {
  const keys = ['imagePath', 'prompt', 'filePath']
  warnOfUnusedKeys(context, input, ['kind', ...keys, 'views'])
  const named = namedIn(input, keys)
  return {
    kind: 'processRun',
    execution: { surface: 'modly.processRun.create', arguments: { process_id: processId, params, ...named } },
    start: () => startProcessRun(context, { processId, params, ...named }),
  }
}

async function processDispatch(
  context: Context,
  { id: processId }: Target,
  params: JsonObject,
  input: JsonObject,
): Promise<Dispatch> {
  if (!isBuiltInProcess(processId)) return meshlessDispatch(context, processId, params, input)
  const hint = 'Give the input as {"kind": "mesh", "meshPath": "Workflows/chair.glb"}.'
  if (input.kind !== undefined && input.kind !== 'mesh' && input.kind !== 'workspace') {
    throw invalid(`${processId} is a process, so input.kind must be "mesh" or "workspace".`, {
      field: 'input.kind',
      reason: 'invalid_process_input_kind',
      value: input.kind,
      hint,
    })
  }
  const meshPath = await optionalPath(context, input.meshPath, 'input.meshPath')
  if (meshPath === undefined) {
    throw invalid('input.meshPath is required.', { field: 'input.meshPath', reason: 'required', hint })
  }
  const folder = await optionalPath(context, input.workspacePath, 'input.workspacePath')
  const workspacePath = inputMesh(folder, meshPath)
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
    value: isOutputPath(input.outputPath) ? input.outputPath : params.output_path,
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

type ExecuteRequest = CapabilityRequest & { input: JsonObject }

/** Plans, and if the plan is supported starts its one run without waiting for it. */
export async function executeCapability(context: Context, request: ExecuteRequest) {
  const resolution = await resolveRequest(context, request.capability)
  const plan = planFrom(request, resolution)
  return carryOut(context, request, plan, resolution).catch((error: unknown) => {
    const capability = plan.cap.key ?? plan.cap.requested
    throw isError(error, 'VALIDATION_ERROR') ? error.with({ details: { capability } }) : error
  })
}

async function carryOut(
  context: Context,
  request: ExecuteRequest,
  plan: Plan,
  resolution: Awaited<ReturnType<typeof resolveRequest>>,
) {
  refuseExporterOutputPath(plan, request.input)
  const idle = {
    plan,
    execution: { executed: false, surface: null, arguments: null },
    run: null,
    meta: { polling: null, ...META },
  }
  if (plan.status !== 'supported' || !resolution.single) return idle

  const prepare = resolution.single.kind === 'model' ? modelDispatch : processDispatch
  const { kind, execution, start } = await prepare(context, resolution.single, plan.params, request.input)
  const started = await start().catch((thrown: unknown) => {
    const error = toModlyError(thrown)
    throw error.with({
      data: { ...idle, execution: { executed: false, ...execution }, error: describeFailure(plan, error) },
    })
  })
  const { run, meta } = withRecovery(kind, started)
  return { plan, execution: { executed: true, ...execution }, run, meta: { polling: meta, ...META } }
}

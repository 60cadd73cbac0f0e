import type { Context } from '../../base/context.js'
import { isObject } from '../../base/text/json.js'
import { importableExtensions } from '../../modly/scene.js'
import { listingOf } from '../built-in/built-in.js'
import { BUILT_IN_MODELS, isBuiltInProcess } from '../built-in/list.js'
import { builtInNode } from '../built-in/node.js'
import type { Slot } from '../node.js'
import { describeNode } from '../signature.js'
import { discover, type ModelEntry, type ProcessEntry } from './discover.js'
import { type CapabilityInput, enrich, TRELLIS_REFINE_ID } from './enrich.js'
import { SCENE_IMPORT_ID, type Surface } from './keys.js'

/** Something that a request can mean. */
export interface Target {
  kind: 'model' | 'process' | 'scene'
  id: string
  name: string
  extensionId: string
  /** The tool that could start it. */
  surface: Surface
  /** Why `capability.execute` will not start it. */
  obstacle: string | undefined
  worksWithoutModly: boolean
  /** Matched only by its own id or name, never by a part of one. */
  onlyWhenNamed?: true
  /** Null where that is not known. */
  takes: Slot[] | null
  paramIds: string[]
  supplementalInputs: CapabilityInput[]
}

export type TargetRef = Pick<Target, 'kind' | 'id' | 'name'>

export const refTo = ({ kind, id, name }: Target): TargetRef => ({ kind, id, name })

function basics({
  id,
  name,
  extension_id,
  takes = null,
  declared_inputs = [],
  supplemental_inputs = [],
}: ModelEntry) {
  return {
    id,
    name: typeof name === 'string' ? name : id,
    extensionId: typeof extension_id === 'string' ? extension_id : (id.split('/')[0] ?? id),
    takes,
    paramIds: declared_inputs.map((input) => input.name),
    supplementalInputs: supplemental_inputs,
  }
}

function modelTarget(model: ModelEntry): Target {
  const obstacle =
    model.id === TRELLIS_REFINE_ID
      ? `${model.id} textures an existing mesh, so a picture is not enough. Run it with modly.workflowRun.createFromImage.`
      : undefined
  const surface = obstacle ? 'none' : 'workflowRun.createFromImage'
  return { kind: 'model', ...basics(model), surface, obstacle, worksWithoutModly: false }
}

function processTarget(process: ProcessEntry): Target {
  const { id, runnable, not_runnable_reason = '', takes } = process
  const takesMesh = takes?.some(({ kind, required }) => kind === 'mesh' && required) ?? true
  const isPlanned = isBuiltInProcess(id) || (runnable && !takesMesh)
  const obstacle = runnable
    ? `${id} is not started from a plan. Run it with modly.processRun.create.`
    : `${id} cannot run. ${not_runnable_reason}`
  return {
    kind: 'process',
    ...basics(process),
    surface: runnable ? 'processRun.create' : 'none',
    obstacle: isPlanned ? undefined : obstacle,
    worksWithoutModly: runnable,
  }
}

const SCENE_TARGET: Target = {
  kind: 'scene',
  ...basics({ id: SCENE_IMPORT_ID, name: 'Import Mesh to Scene' }),
  surface: 'desktopBridge.importSceneMesh',
  obstacle: undefined,
  worksWithoutModly: false,
  onlyWhenNamed: true,
}

/** A request may have meant a model that could not be listed. */
function warnOfUnlistedModels(context: Context, errors: unknown[]): void {
  for (const { code, message } of errors.filter(isObject)) {
    if (code !== 'BACKEND_MODELS_FAILED' && code !== 'MODEL_PARAMS_FAILED') continue
    context.warn({ code, message: `Not every model could be considered. ${String(message)}` })
  }
}

/** Everything in `capabilities`, and the built-in models. */
export async function listTargets(context: Context): Promise<Target[]> {
  const capabilities = await discover(context)
  warnOfUnlistedModels(context, capabilities.errors)
  return [
    ...capabilities.models.map((model) => modelTarget(model)),
    ...capabilities.processes.map(processTarget),
    ...(importableExtensions(capabilities.scene) ? [SCENE_TARGET] : []),
    ...BUILT_IN_MODELS.map((builtIn): Target => ({
      ...modelTarget(enrich<ModelEntry>({ ...listingOf(builtIn), ...describeNode(builtInNode(builtIn)) })),
      worksWithoutModly: true,
      onlyWhenNamed: true,
    })),
  ]
}

import type { Context } from '../../base/context.js'
import { invalid } from '../../base/errors.js'
import { fingerprint } from '../../base/text/digest.js'
import { isObject, type JsonObject } from '../../base/text/json.js'
import { resolveWorkspacePath } from '../../modly/workspace.js'
import { BUILT_IN_PROCESSES, EXPORTER_ID, OPTIMIZER_ID } from '../../nodes/built-in/list.js'
import { startModelRun } from '../../nodes/models/model-run.js'
import { typeParams } from '../../nodes/params/settle.js'
import { processNode } from '../../nodes/processes/process-node.js'
import { startProcessRun } from '../../nodes/processes/process-run.js'
import type { Recipe, StepId } from './recipe.js'
import type { RecipeInput } from './request.js'
import { meshFrom, type Step } from './step-machine.js'

export interface RecipeStep extends Step {
  id: StepId
  title: string
  capability: string
  surface: string
}

function generateStep({ saved }: Recipe, input: RecipeInput): RecipeStep {
  const modelId = input.modelId ?? saved?.modelId
  if (!modelId) {
    throw invalid('input.modelId is required.', {
      field: 'input.modelId',
      path: 'input.modelId',
      reason: 'required',
      hint: '`modly model list` gives the exact ids.',
    })
  }
  // The saved params mean nothing to another model.
  const params = { ...(modelId === saved?.modelId && saved.params.generate_mesh), ...input.modelParams }
  return {
    id: 'generate_mesh',
    title: 'Generate mesh',
    capability: 'image_to_mesh',
    surface: 'modly.workflowRun.createFromImage',
    kind: 'workflowRun',
    start: (context) => startModelRun(context, { imagePath: input.imagePath, modelId, params }),
  }
}

/** Its params are checked here, and not when its turn comes, which is after minutes of generation. */
function processStep(
  context: Context,
  { id, title }: Pick<RecipeStep, 'id' | 'title'>,
  request: { processId: string; params: JsonObject; outputPath?: string | undefined },
): RecipeStep {
  const { processId, params } = request
  const entry = BUILT_IN_PROCESSES.find((process) => process.id === processId) ?? {
    id: processId,
    params_schema: [],
  }
  typeParams(context, processNode({ entry }), { values: params, words: {} })
  return {
    id,
    title,
    capability: processId.split('/')[0] ?? processId,
    surface: 'modly.processRun.create',
    kind: 'processRun',
    start: (starting, previous) => {
      const workspacePath = meshFrom(previous)
      // A call that is repeated with the same resume state finds the run that the first one started, unless it failed.
      const after = previous?.run?.runId
      const idempotencyKey = after && `recipe:${fingerprint({ after, workspacePath, request })}`
      return startProcessRun(starting, { ...request, workspacePath, idempotencyKey, retriesFailure: true })
    },
  }
}

async function optimizeStep(
  context: Context,
  { saved }: Recipe,
  { optimize }: RecipeInput,
): Promise<RecipeStep> {
  const params = { ...saved?.params.optimize_mesh, ...optimize?.params }
  const folder = optimize?.outputPath
  const outputPath = folder
    ? await resolveWorkspacePath(context, folder, 'input.optimize.outputPath')
    : undefined
  return processStep(
    context,
    { id: 'optimize_mesh', title: 'Optimize mesh' },
    { processId: OPTIMIZER_ID, params, outputPath },
  )
}

function exportStep(context: Context, { saved }: Recipe, input: RecipeInput): RecipeStep {
  const { export_format, output_format, output_path } = saved?.params.export_mesh ?? {}
  if (output_path) {
    context.warn({
      code: 'OUTPUT_PATH_IGNORED',
      message: "A recipe exports to Exports/, not to the workflow's folder.",
    })
  }
  const format = input.export?.outputFormat ?? export_format ?? output_format
  const params = format === undefined ? {} : { export_format: format }
  return processStep(context, { id: 'export_mesh', title: 'Export mesh' }, { processId: EXPORTER_ID, params })
}

function refuseExportExtras({ export: { outputFormat, ...extras } = {} }: RecipeInput): void {
  const unknownKeys = Object.keys(extras)
  if (unknownKeys.length === 0) return
  const inParams = isObject(extras.params) ? extras.params : {}
  const folderIn = (given: JsonObject) => Object.entries(given).find(([key]) => /^output_?path$/i.test(key))
  const folder = folderIn(extras) ?? folderIn(inParams)
  const field = folderIn(extras) ? 'input.export.outputPath' : 'input.export.params.output_path'
  throw invalid(`input.export has no key ${unknownKeys.join(' or ')}.`, {
    field: folder ? field : 'input.export',
    path: 'input.export',
    reason: folder ? 'unsupported_output_path_mvp' : 'unknown_keys',
    value: folder?.[1],
    unknownKeys,
    hint: 'It takes only outputFormat. A recipe exports to Exports/; for another folder use `modly process-run create`.',
  })
}

export async function stepsOf(context: Context, recipe: Recipe, input: RecipeInput): Promise<RecipeStep[]> {
  refuseExportExtras(input)
  const steps = [generateStep(recipe, input)]
  if (recipe.steps.includes('optimize_mesh')) steps.push(await optimizeStep(context, recipe, input))
  if (recipe.steps.includes('export_mesh')) steps.push(exportStep(context, recipe, input))
  return steps
}

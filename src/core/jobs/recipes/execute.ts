import type { Context } from '../../base/context.js'
import { invalid, isError, ModlyError } from '../../base/errors.js'
import { didYouMean, nearMatches } from '../../base/text/suggest.js'
import { SUGGESTED_POLL_MS } from '../../runs/recovery.js'
import { DERIVED_PREFIX, findDerivedRecipe } from './derived.js'
import { BUILT_IN_RECIPES, type Recipe, RECIPE_LIMITS } from './recipe.js'
import type { RecipeRequest } from './request.js'
import { resumedStates } from './resume.js'
import { advance, overallStatus, type StepOutputs, type StepState } from './step-machine.js'
import { stepsOf } from './steps.js'

async function findRecipe(context: Context, id: string): Promise<Recipe> {
  if (id.startsWith(DERIVED_PREFIX)) return findDerivedRecipe(context, id)
  const recipe = BUILT_IN_RECIPES.get(id)
  if (recipe) return recipe
  const ids = [...BUILT_IN_RECIPES.keys()]
  throw invalid(`There is no recipe "${id}".`, {
    field: 'recipe',
    path: 'recipe',
    reason: 'unknown_recipe',
    hint: `${didYouMean(nearMatches(id, ids))}Use ${ids.join(', ')}, or an id from \`modly recipe catalog\`.`,
  })
}

/** Why a step could not start, in the words that callers of recipes know. */
function startErrorOf(error: ModlyError) {
  const isUnavailable = error.details?.reason === 'non_canonical_process_id'
  const report = (
    isUnavailable ? error.with({ details: { reason: 'recipe_step_unavailable' } }) : error
  ).toJSON()
  return error.kind === 'BACKEND_UNAVAILABLE' ? { ...report, code: 'BACKEND_NOT_READY' } : report
}

function resumable({ error, ...state }: StepState) {
  const { run, status } = state
  const poll = run && {
    tool: `modly.${run.kind}.status`,
    input: { runId: run.runId },
    intervalMs: SUGGESTED_POLL_MS,
  }
  return {
    ...state,
    error: error instanceof ModlyError ? startErrorOf(error) : error,
    poll: status === 'running' ? poll : undefined,
  }
}

function latestOutputs(states: readonly StepState[]): StepOutputs {
  const entries = states.flatMap(({ outputs = {} }) => Object.entries(outputs))
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined))
}

async function takeStep(context: Context, { recipe: id, input, options }: RecipeRequest) {
  const recipe = await findRecipe(context, id)
  const resumed = resumedStates(recipe, options)
  const steps = await stepsOf(context, recipe, input)
  const states = (await advance(context, steps, resumed)).map(resumable)
  const status = overallStatus(states)
  const resume = { steps: states, workflowSha256: recipe.saved?.sha256 }
  return {
    recipe: id,
    status,
    steps: states.map((state, index) => {
      const { title, capability, surface } = steps[index] ?? {}
      return { ...state, title, capability, surface }
    }),
    runIds: Object.fromEntries(states.flatMap(({ id, run }) => (run ? [[id, run.runId] as const] : []))),
    outputs: latestOutputs(states),
    limits: {
      allowlisted: !recipe.saved,
      ...RECIPE_LIMITS,
      maxNewRunsPerCall: 1,
      ...(recipe.steps.includes('export_mesh') && { exporterMode: 'default_output_only' }),
    },
    nextAction:
      status === 'running'
        ? { kind: 'poll', tool: 'modly.recipe.execute', input: { recipe: id, input, options: { resume } } }
        : { kind: 'none' },
  }
}

/** Takes a recipe one step further. It keeps no state: the caller hands back `nextAction.input`. */
export function executeRecipe(context: Context, request: RecipeRequest) {
  return takeStep(context, request).catch((error: unknown) => {
    throw isError(error, 'VALIDATION_ERROR') ? error.with({ details: { recipe: request.recipe } }) : error
  })
}

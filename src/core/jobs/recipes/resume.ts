import { invalid } from '../../base/errors.js'
import { type Recipe, STEP_IDS } from './recipe.js'
import type { RecipeOptions } from './request.js'
import type { StepState } from './step-machine.js'

const HINT = 'Pass nextAction.input from the last result, unchanged.'

function refusal(message: string, reason: string, hint = HINT) {
  return invalid(message, { field: 'options.resume.steps', path: 'options.resume.steps', reason, hint })
}

/** The states that the caller handed back, once they are seen to fit the recipe. */
export function resumedStates({ steps, saved }: Recipe, { resume }: RecipeOptions = {}): StepState[] {
  if (!resume) return []
  const known: readonly string[] = steps
  const ids = resume.steps.map(({ id }) => id)
  const unknown = ids.find((id) => !known.includes(id))

  const hasLostStep = STEP_IDS.some((id) => id === unknown)
  if (saved && (hasLostStep || (resume.workflowSha256 ?? saved.sha256) !== saved.sha256)) {
    throw refusal(
      'The saved workflow has changed since this recipe began.',
      'derived_recipe_drift',
      'Restore the workflow, or start again without options. The runs that have started go on.',
    )
  }
  if (unknown)
    throw refusal(`The recipe has no step "${unknown}", only ${steps.join(', ')}.`, 'unknown_step_id')
  if (new Set(ids).size < ids.length) throw refusal('A step is given twice.', 'duplicate_step_id')
  if (saved && ids.join() !== known.filter((id) => ids.includes(id)).join()) {
    throw refusal(`The steps must be in the order ${steps.join(', ')}.`, 'invalid_derived_recipe_step_order')
  }
  const adrift = resume.steps.find(({ status, run }) => status === 'running' && !run)
  if (adrift) throw refusal(`The step ${adrift.id} is running, but names no run.`, 'required')
  return resume.steps.map(({ poll, ...state }) => state)
}

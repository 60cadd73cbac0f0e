import * as z from 'zod'

import { MESH_FORMATS } from '../../geometry/formats.js'
import { STEP_STATUSES } from './step-machine.js'

const text = z.string().trim().min(1)
const anyObject = z.record(z.string(), z.unknown())

export const recipeInput = z.strictObject({
  imagePath: text,
  modelId: text.optional().describe('Required, except by a derived recipe.'),
  modelParams: anyObject.optional(),
  optimize: z
    .strictObject({ params: anyObject.optional(), outputPath: z.string().trim().optional() })
    .optional(),
  // Other keys are refused later, where an output path can be given its own reason.
  export: z
    .looseObject({ outputFormat: z.enum(MESH_FORMATS).optional() })
    .meta({ additionalProperties: false })
    .optional(),
})

const resumedStep = z.strictObject({
  id: text,
  status: z.enum(STEP_STATUSES),
  run: z
    .object({ kind: z.enum(['workflowRun', 'processRun']), runId: text, status: z.string().optional() })
    .optional(),
  outputs: z
    .object({
      meshPath: z.string().optional(),
      exportUrl: z.string().optional(),
      sceneCandidate: anyObject.optional(),
    })
    .optional(),
  error: z.unknown().optional(),
  poll: anyObject.optional(),
})

export const recipeOptions = z.strictObject({
  resume: z.strictObject({ steps: z.array(resumedStep), workflowSha256: text.optional() }).optional(),
})

export type RecipeInput = z.infer<typeof recipeInput>
export type RecipeOptions = z.infer<typeof recipeOptions>

export interface RecipeRequest {
  recipe: string
  input: RecipeInput
  options?: RecipeOptions | undefined
}

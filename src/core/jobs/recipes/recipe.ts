import type { JsonObject } from '../../base/text/json.js'

export const STEP_IDS = ['generate_mesh', 'optimize_mesh', 'export_mesh'] as const

export type StepId = (typeof STEP_IDS)[number]

export interface Recipe {
  steps: StepId[]
  /** What a derived recipe takes from its saved workflow. */
  saved?: { modelId: string; params: Partial<Record<StepId, JsonObject>>; sha256: string }
}

export const BUILT_IN_RECIPES = new Map<string, Recipe>([
  ['image_to_mesh', { steps: ['generate_mesh'] }],
  ['image_to_mesh_optimized', { steps: ['generate_mesh', 'optimize_mesh'] }],
  ['image_to_mesh_exported', { steps: ['generate_mesh', 'export_mesh'] }],
])

export const RECIPE_LIMITS = { pollingFirst: true, branching: false, automaticRetries: false }

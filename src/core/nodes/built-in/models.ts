import { INFLATE_MODEL } from './inflate-model.js'

/** The models that run in this package, in the shape of Modly's list. Modly has never heard of them. */
export const BUILT_IN_MODELS = [INFLATE_MODEL]

export function isBuiltInModel(id: string | undefined): boolean {
  return BUILT_IN_MODELS.some((model) => model.id === id)
}

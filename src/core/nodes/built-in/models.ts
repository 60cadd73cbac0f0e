import { INFLATE_MODEL_ID } from './inflate-model.js'

/** A built-in model runs in this package, so Modly has never heard of it. */
export function isBuiltInModel(id: string | undefined): boolean {
  return id === INFLATE_MODEL_ID
}

import type { BuiltIn } from './built-in.js'
import { inflate } from './inflate.js'

/** They run only when named. Modly has never heard of them. */
export const BUILT_INS: readonly BuiltIn[] = [inflate]

export const findBuiltIn = (id: unknown) => BUILT_INS.find((builtIn) => builtIn.id === id)

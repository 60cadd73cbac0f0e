import { type BuiltIn, processListingOf } from './built-in.js'
import { cutout } from './cutout.js'
import { exporter } from './export.js'
import { inflate } from './inflate.js'
import { optimizer } from './optimize.js'
import { paint } from './paint.js'

export const BUILT_INS: readonly BuiltIn[] = [inflate, paint, cutout, exporter, optimizer]

/** They run only when named. Modly has never heard of them. */
export const BUILT_IN_MODELS = BUILT_INS.filter(({ process }) => !process)

/** With Modly's ids, names and params, so that a request means the same to the bridge, which runs only these. */
export const BUILT_IN_PROCESSES = BUILT_INS.filter(({ process }) => process).map(processListingOf)

export const OPTIMIZER_ID = optimizer.id
export const EXPORTER_ID = exporter.id

export const findBuiltIn = (id: unknown) => BUILT_IN_MODELS.find((builtIn) => builtIn.id === id)
export const isBuiltInProcess = (id: string) => BUILT_IN_PROCESSES.some((process) => process.id === id)

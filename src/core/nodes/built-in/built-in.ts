import type { Context } from '../../base/context.js'
import type { JsonObject } from '../../base/text/json.js'
import type { Kind } from '../kinds.js'

/** A model that runs in this package, and needs neither Modly nor an extension. */
export interface BuiltIn {
  id: `builtin/${string}`
  name: string
  description: string
  /** Raise it when the same input gives another result, so that old results are not reused. */
  version: string
  /** At most one file, and a text. */
  takes: Kind[]
  gives: Kind
  /** By their ids, in the form of a manifest's `params_schema`. */
  params: Record<string, JsonObject>
  /** Gives the content of the result, in its kind's usual format. It runs in a worker, with checked params. */
  run: (context: Context, input: { file: Buffer; text: string; params: JsonObject }) => Promise<Buffer>
}

export const schemaOf = ({ params }: BuiltIn) => Object.entries(params).map(([id, spec]) => ({ id, ...spec }))

/** In the shape of an entry of Modly's `/model/all`, with its params. */
export function listingOf(builtIn: BuiltIn) {
  const { id, name, description, version } = builtIn
  return {
    id,
    name,
    description,
    version,
    vram_gb: 0,
    hf_repo: '',
    tags: ['builtin', 'cpu'],
    downloaded: true,
    loaded: false,
    active: false,
    params_schema: schemaOf(builtIn),
  }
}

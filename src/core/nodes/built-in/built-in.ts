import type { Context } from '../../base/context.js'
import type { JsonObject } from '../../base/text/json.js'
import type { Kind } from '../kinds.js'
import type { Node } from '../node.js'

/** What one run of a built-in gets. An input that it does not take is empty. */
export interface Task {
  picture: Buffer
  /** A file on this machine. */
  mesh: string
  text: string
  /** Checked, with the defaults filled in. */
  params: JsonObject
  /** The file to write the result to. */
  out: string
}

/** A node that runs in this package, and needs no extension. */
export interface BuiltIn extends Pick<Node, 'aliases' | 'extensionOf' | 'isExporter' | 'checkReady'> {
  id: string
  name: string
  description: string
  /** Raise it when the same input gives another result, so that old results are not reused. */
  version: string
  /** At most a picture, a mesh and a text. */
  takes: Kind[]
  gives: Kind
  /** By their ids, in the form of a manifest's `params_schema`. */
  params: Record<string, JsonObject>
  /** For one that stands in for a process of Modly's: how that is listed, and how it names its results. */
  process?: { extensionName: string; folder: string; stem: string }
  /** It runs in a worker, and gives the file that is its result: `out`, or its `mesh` where that needs no change. */
  run: (context: Context, task: Task) => Promise<string>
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

/** In the shape of an entry of the bridge's list of processes. */
export function processListingOf(builtIn: BuiltIn) {
  const { id, name, description, takes, gives, process } = builtIn
  const [extension_id, node_id] = id.split('/')
  return {
    id,
    extension_id,
    node_id,
    name,
    extension_name: process?.extensionName,
    description,
    kind: 'process',
    source: 'local-engine',
    builtin: true,
    trusted: true,
    input: takes[0],
    output: gives,
    ready: null,
    params_schema: schemaOf(builtIn),
  }
}

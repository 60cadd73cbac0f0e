import type { Context } from '../base/context.js'
import type { JsonObject } from '../base/text/json.js'
import type { Idempotency } from '../runs/idempotency.js'
import type { Run, RunKind } from '../runs/run.js'
import type { Kind } from './kinds.js'
import type { ParamSpec } from './params/schema.js'
import type { Value } from './values.js'

/** One input of a node. */
export interface Slot {
  kind: Kind
  required: boolean
  /** The side of the subject that the manifest names this picture after, such as `back`. */
  view?: string
}

export interface Signature {
  takes: Slot[]
  gives: Kind
  /** No manifest was at hand, so the node takes whatever it is given and its result tells what it gives. */
  isAssumed?: boolean
  /** For an assumed signature, a guess that is good for choosing among nodes. */
  likelyTakes?: Slot[]
}

/** Something that can run: a model of Modly's, a process extension or a built-in. */
export interface Node extends Signature {
  /** `<extension>/<node>`. */
  id: string
  version: string | null
  /** Which commands follow its runs. */
  runKind: RunKind
  /** Whether it waits its turn in Modly's queue, as against running on this machine. */
  usesModly: boolean
  /** With the defaults that are sent. Undefined if Modly will not say. */
  params: ParamSpec[] | undefined
  /** The same inputs and params always give the same result. */
  isDeterministic?: boolean
  /** Its schema is exact, so --no-validate does not apply. */
  isStrict?: boolean
  /** Other names of its params. */
  aliases?: Record<string, string>
  /** The extension that its result has, where that is not the usual one of its kind. */
  extensionOf?: (params: JsonObject) => string | undefined
  /** It declares a mesh, but gives a Gaussian splat. */
  givesSplat?: boolean
  /** A workflow saves its result even if other nodes follow it. */
  isExporter?: boolean
  /** Throws if a run could not succeed, as without weights. It starts nothing. */
  checkReady?: (context: Context, step: Step) => Promise<void>
  start: (context: Context, step: Step, options: StartOptions) => Promise<Run>
  /** Only a node that other machines run has this. */
  elsewhere?: {
    /** How many of its runs may be under way at once. */
    lanes: () => number
    /** Sends a run that `start` named, and records it once it has succeeded. */
    complete: (context: Context, runId: string, batch: BatchTerms) => Promise<void>
  }
}

/** What another machine must know of a batch, to judge how long its runs may last. */
export interface BatchTerms {
  id: string
  timeLimitMs?: number | undefined
}

/** A value as a node receives it. */
export interface Input {
  value: Value
  /** The side of the subject that a picture shows, such as `left`. */
  view?: string | undefined
  /** The handle that a workflow connects it to. */
  slot?: number | undefined
}

/** A node's params, checked and ready. */
export interface SettledParams {
  /** What the user gave, in the schema's types. */
  given: JsonObject
  /** The defaults, overlaid by `given`, with local files as absolute paths. */
  sent: JsonObject
  /** The files that params name, by the param's id. */
  files: Record<string, Value>
}

/** A node, its params and its inputs. */
export interface Step {
  node: Node
  params: SettledParams
  inputs: Input[]
}

export interface StartOptions extends Idempotency {
  /** Leaves the sending to the queue's worker even if Modly is idle, so that killing this process loses nothing. */
  prefersQueue?: boolean | undefined
  /** Modly's models are unloaded just before this run is sent. */
  unloadsFirst?: boolean | undefined
  /** Modly's remesh and texture options are those of a workflow in its window, not the route's own. */
  usesWorkflowOptions?: boolean | undefined
}

export const declares = ({ params }: Pick<Node, 'params'>, id: string) =>
  params?.some((spec) => spec.id === id) ?? false

export const hasSlot = ({ takes }: Signature, kind: Kind) => takes.some((slot) => slot.kind === kind)

export function neededKinds({ takes }: Signature): Kind[] {
  return [...new Set(takes.filter(({ required }) => required).map(({ kind }) => kind))]
}

/** The signature to choose a node by. */
export const likelySignature = ({ takes, gives, likelyTakes }: Signature): Signature => ({
  takes: likelyTakes ?? takes,
  gives,
})

/** The node's own name, without its extension's. */
export const shortName = ({ id }: Pick<Node, 'id'>) => id.slice(id.indexOf('/') + 1)

export function isImageToMesh(node: Signature): boolean {
  return (
    node.gives === 'mesh' && hasSlot(node, 'image') && neededKinds(node).every((kind) => kind === 'image')
  )
}

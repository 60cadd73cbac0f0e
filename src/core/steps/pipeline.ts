import type { Context } from '../base/context.js'
import { isError, type ModlyError } from '../base/errors.js'
import { accepts } from '../nodes/inputs.js'
import type { Kind } from '../nodes/kinds.js'
import type { Input, Node, SettledParams, Step } from '../nodes/node.js'
import { textValue, type Value } from '../nodes/values.js'

/** Offers a stage the value of an earlier stage or of a source. */
export interface Wire extends Omit<Input, 'value'> {
  from: string
  /** Carries the text that came along with the value, whether or not the node declares text. */
  isText?: boolean
}

/** A node with its params and its place in a pipeline. With the values of one job, it is a step. */
export interface Stage {
  id: string
  node: Node
  params: SettledParams
  wires: Wire[]
  /** Stages of a named branch can fail without stopping those of other branches. */
  branch?: string | undefined
  /** It runs even without an input or a param that its node requires. */
  isUnchecked?: boolean | undefined
  /** Its weights are missing. That stops a new run, but not a finished file or a result that is reused. */
  obstacle?: ModlyError | undefined
}

/** A stage whose value is saved. */
export interface Output {
  stage: Stage
  /** Tells its file from that of another output with the same extension. */
  label: string
  /** Its file has the label even where no other is in the way. */
  isLabelled?: boolean
}

export interface Pipeline {
  /** Each comes after those that it is wired to. */
  stages: Stage[]
  /** The main one first. */
  outputs: Output[]
}

export type Values = ReadonlyMap<string, Value>

/** The offered values that the node has a use for. Of several for one place, the last wins. */
export function connect(node: Node, wires: readonly Wire[], values: Values): (Input & { from: string })[] {
  const byPlace = new Map<string, Input & { from: string }>()
  for (const { from, isText, view, slot } of wires) {
    const offered = values.get(from)
    const value = isText ? offered?.text?.trim() && textValue(offered.text) : offered
    if (!value || !(isText || accepts(node, { value, view }))) continue
    const place = JSON.stringify([value.kind, view, slot])
    byPlace.delete(place)
    byPlace.set(place, { from, value, view, slot })
  }
  return [...byPlace.values()]
}

export function stepOf({ node, params, wires }: Stage, values: Values): Step {
  return { node, params, inputs: connect(node, wires, values) }
}

/** Stands for a value that does not exist yet, so that a pipeline can be checked before it runs. */
export function expectedValue(kind: Kind, origin: Pick<Value, 'path' | 'text'> = {}): Value {
  return { kind, id: 'expected', ...(kind === 'text' && { text: 'expected' }), ...origin }
}

/** A node on this machine leaves its result here, where a Modly elsewhere cannot read it. */
export function expectedResult(node: Node): Value {
  return expectedValue(
    node.gives,
    node.usesModly || node.gives === 'text' ? {} : { path: `the result of ${node.id}` },
  )
}

/** Throws if a stage's node could not run. Missing weights are not thrown, but become the stage's `obstacle`. */
export async function checkReady(context: Context, stage: Stage, expected: Values): Promise<void> {
  try {
    if (!stage.isUnchecked) await stage.node.checkReady?.(context, stepOf(stage, expected))
  } catch (error) {
    if (!isError(error, 'WEIGHTS_MISSING')) throw error
    stage.obstacle = error
  }
}

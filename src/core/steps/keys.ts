import * as z from 'zod'

import type { Context } from '../base/context.js'
import { fingerprint } from '../base/text/digest.js'
import type { JsonObject } from '../base/text/json.js'
import type { Kind } from '../nodes/kinds.js'
import { paramsByContent } from '../nodes/params/settle.js'
import type { Value } from '../nodes/values.js'
import { codeOf } from './node-code.js'
import { connect, type Pipeline, type Stage, type Values } from './pipeline.js'
import { ownSeed, paramsOfTake } from './seeds.js'

/** A node as it was when it ran. */
export const nodeNote = z.object({
  id: z.string(),
  version: z.string().nullable(),
  code: z.string().optional(),
  seed: z.number().nullable(),
})

export type NodeNote = z.infer<typeof nodeNote>

/** A stage for one job's values and take. It is known before anything runs. */
export interface KeyedStep {
  /** With the take's seed among its params. */
  stage: Stage
  key: string
  inputs: { from: string; kind: Kind; view?: string | undefined }[]
  /** The stages whose results it takes. */
  needs: string[]
  /** The stages that lead to it, and then its own, by their ids. */
  nodes: ReadonlyMap<string, NodeNote>
}

/** The params that differ from the node's defaults, so that spelling out a default asks for nothing new. */
function chosenParams({ node, params }: Stage): JsonObject {
  const isDefault = (id: string, value: unknown) =>
    JSON.stringify(value) === JSON.stringify(node.params?.find((spec) => spec.id === id)?.default)
  const chosen = Object.entries(paramsByContent(params)).filter(([id, value]) => !isDefault(id, value))
  return { ...Object.fromEntries(chosen), seed: ownSeed(node, params) }
}

/** A result that does not exist yet is known by its step's key. */
function futureResult({ node: { gives } }: Stage, key: string): Value {
  return { kind: gives, id: key, ...(gives === 'text' && { text: key }) }
}

/**
 * Gives each stage its key, which is made of its node, params, inputs and take alone. So it is the same whatever the
 * files are called, and on any machine.
 */
export async function keySteps(
  context: Context,
  { stages }: Pipeline,
  sources: Values,
  take: number,
): Promise<Map<string, KeyedStep>> {
  const values = new Map(sources)
  const steps = new Map<string, KeyedStep>()
  const seen = new Map<string, number>()
  for (const stage of stages) {
    const { node, wires } = stage
    const inputs = connect(node, wires, values)
    // A node without a manifest may give any kind, so whatever is offered its result may take it.
    const doubtful = wires.filter(({ from }) => steps.get(from)?.stage.node.isAssumed)
    const needs = [...new Set([...inputs, ...doubtful].map(({ from }) => from))].filter((id) => steps.has(id))
    const work = fingerprint({
      node: node.id,
      params: chosenParams(stage),
      inputs: inputs.map(({ value, view, slot }) => [
        value.id,
        view,
        node.takes.length > 1 ? slot : undefined,
      ]),
      after: needs.map((id) => steps.get(id)?.key).sort(),
    })
    // Equal steps within a job, such as the passes of a loop, are there to give different results.
    const repeats = seen.get(work) ?? 0
    seen.set(work, repeats + 1)
    const key = node.isDeterministic ? work : fingerprint({ work, take, repeats })

    const { params, seed } = paramsOfTake(node, stage.params, { take, repeats })
    const own = { id: node.id, version: node.version, code: (await codeOf(context, node)).hash, seed }
    const nodes = new Map(needs.flatMap((id) => [...(steps.get(id)?.nodes ?? [])])).set(stage.id, own)
    const taken = inputs.map(({ from, value: { kind }, view }) => ({ from, kind, view }))
    steps.set(stage.id, { stage: { ...stage, params }, key, inputs: taken, needs, nodes })
    values.set(stage.id, futureResult(stage, key))
  }
  return steps
}

/** The first of `today`'s nodes whose version or code is no longer what it was. Unknown code counts as the same. */
export function findChangedNode(then: readonly NodeNote[], today: Iterable<NodeNote>): string | undefined {
  for (const { id, version, code } of today) {
    const earlier = then.find((note) => note.id === id)
    if (earlier && (earlier.version !== version || (code && earlier.code && code !== earlier.code))) return id
  }
  return undefined
}

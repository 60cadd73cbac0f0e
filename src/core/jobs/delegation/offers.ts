import * as z from 'zod'

import type { Context } from '../../base/context.js'
import { invalid, isError } from '../../base/errors.js'
import { isBuiltInProcess } from '../../nodes/built-in/list.js'
import { BUILT_IN_NODES, NodeCatalog } from '../../nodes/catalog.js'
import type { Node, Step } from '../../nodes/node.js'
import { defaultParams } from '../../nodes/params/schema.js'
import type { Offer } from './contract.js'

const paramSpec = z.looseObject({
  id: z.string(),
  type: z.enum(['int', 'float', 'boolean', 'select', 'string', 'unknown']),
  options: z.array(z.unknown()).optional(),
})

/** The part of a node that is data. */
const description = z.object({
  runKind: z.enum(['workflowRun', 'processRun']),
  usesModly: z.boolean(),
  takes: z.array(z.object({ kind: z.string(), required: z.boolean(), view: z.string().optional() })),
  gives: z.string(),
  params: z.array(paramSpec).optional(),
  isAssumed: z.boolean().optional(),
  isDeterministic: z.boolean().optional(),
  isStrict: z.boolean().optional(),
  givesSplat: z.boolean().optional(),
})

/** What a node's own check has against a step, short of refusing it: weights that it would fetch, or a missing setup. */
export async function findDoubt(context: Context, step: Step): Promise<string | undefined> {
  let doubt: string | undefined
  await step.node.checkReady?.({ ...context, warn: ({ message }) => (doubt ??= message) }, step)
  return doubt
}

async function offerOf(context: Context, node: Node, isActive: boolean): Promise<Offer> {
  const params = { given: {}, sent: defaultParams(node.params ?? []), files: {} }
  const doubt = await findDoubt(context, { node, params, inputs: [] }).catch((error: unknown) => {
    if (!isError(error, 'WEIGHTS_MISSING', 'VALIDATION_ERROR', 'BACKEND_TOO_OLD', 'BACKEND_UNAVAILABLE'))
      throw error
    return `${error.message} ${error.hint}`
  })
  return { id: node.id, version: node.version, isActive, doubt, description: description.parse(node) }
}

/** Every node of this machine, without Modly's while it is down. Each `make` runs the two built-in processes itself. */
export async function listOffers(context: Context): Promise<Offer[]> {
  const catalog = new NodeCatalog(context)
  const installed = await catalog.reachable()
  const models = installed.some(({ usesModly }) => usesModly) ? await catalog.models() : []
  const offers: Offer[] = []
  for (const { id } of [...installed, ...BUILT_IN_NODES]) {
    const node = isBuiltInProcess(id) ? undefined : await catalog.find(id)
    const isActive = models.some((model) => model.id === id && model.active === true)
    if (node) offers.push(await offerOf(context, node, isActive))
  }
  return offers
}

export function describedNode({ id, version, description: given }: Offer): Omit<Node, 'start'> {
  const { data } = description.safeParse(given)
  if (!data) {
    throw invalid(`Another machine describes ${id} in a form that this release cannot read.`, {
      reason: 'unreadable_offer',
      hint: 'Install the same release of this package on every machine.',
    })
  }
  return { ...data, id, version, params: data.params, ...(data.givesSplat && { extensionOf: () => 'ply' }) }
}

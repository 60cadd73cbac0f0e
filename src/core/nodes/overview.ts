import type { Context } from '../base/context.js'
import { listWithWeights } from '../extensions/weights/list.js'
import { checkHealth } from '../modly/health.js'
import { CUTOUT_ROUTE, fetchRoutes, SCENE_ROUTE } from '../modly/routes.js'
import { cutout } from './built-in/cutout.js'
import { BUILT_IN_NODES, NodeCatalog } from './catalog.js'
import { neededKinds, type Node } from './node.js'
import { slotsText } from './signature.js'

function describe({ id, takes, gives, isAssumed, params }: Node) {
  return {
    id,
    takes: slotsText(isAssumed ? null : takes),
    gives: isAssumed ? 'unknown' : gives,
    params: params?.map((spec) => spec.id).join(', ') || undefined,
  }
}

/** Every node in a line. With Modly down, the models are those of the manifests on this machine. */
export async function listNodes(context: Context) {
  const isModlyUp = (await checkHealth(context)).state === 'up'
  const catalog = new NodeCatalog(context, !isModlyUp)
  const [installed, models, { processes }] = await Promise.all([
    catalog.installed(),
    catalog.models(),
    catalog.onDisk(),
  ])

  const { weights = [] } = isModlyUp ? await listWithWeights(context) : {}
  const routes = isModlyUp ? await fetchRoutes(context) : undefined

  const problemOf = (node: Node) => {
    const { id, usesModly } = node
    const route =
      id === cutout.id ? CUTOUT_ROUTE : usesModly && neededKinds(node).includes('scene') && SCENE_ROUTE
    if ((usesModly || route) && !isModlyUp) return 'Needs Modly, which is down.'
    if (route && routes && !(route in routes)) return 'Needs Modly 0.5.'
    const state = weights.find(({ modelId }) => modelId === id)?.state
    if (state === 'missing') return 'Its weights are not downloaded.'
    if (state === 'partial') return 'Its weights are only partly downloaded.'
    const { obstacle, doubt } = processes.find(({ entry }) => entry.id === id) ?? {}
    return obstacle ?? doubt
  }
  const active = models.find((model) => model.active === true)?.id
  return {
    isModlyUp,
    nodes: [...installed, ...BUILT_IN_NODES].map((node) => ({
      ...describe(node),
      active: node.id === active || undefined,
      problem: problemOf(node),
    })),
    hint: isModlyUp
      ? undefined
      : 'Open the Modly app or run `modly backend start`. Processes and builtin/inflate work without it.',
  }
}

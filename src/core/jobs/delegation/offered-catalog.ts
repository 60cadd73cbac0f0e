import type { Context } from '../../base/context.js'
import { invalid, type ModlyError } from '../../base/errors.js'
import { didYouMean, nearMatches } from '../../base/text/suggest.js'
import type { Model } from '../../modly/models.js'
import { BUILT_IN_PROCESSES } from '../../nodes/built-in/list.js'
import { BUILT_IN_NODES, NodeCatalog } from '../../nodes/catalog.js'
import type { Node } from '../../nodes/node.js'
import { processNode } from '../../nodes/processes/process-node.js'
import type { Offer, Runner } from './contract.js'
import { delegatedNode, rethrowFromRunner } from './delegated-node.js'

const isBuiltIn = ({ id }: Node) => BUILT_IN_NODES.some((node) => node.id === id)

/** The nodes that a runner offers, in place of this machine's. The two built-in processes still run here. */
export class OfferedCatalog extends NodeCatalog {
  private readonly nodes: Node[]
  private readonly activeId: string | undefined

  private constructor(context: Context, offers: readonly Offer[], runner: Runner) {
    super(context)
    const byId = new Map(offers.toReversed().map((offer) => [offer.id, offer]))
    this.nodes = [...byId.values()].reverse().map((offer) => delegatedNode(offer, runner))
    const active = new Set(offers.filter(({ isActive }) => isActive).map(({ id }) => id))
    // Where the machines disagree, no model is the default.
    this.activeId = active.size === 1 ? [...active][0] : undefined
  }

  static async load(context: Context, runner: Runner): Promise<OfferedCatalog> {
    const { warn, log } = context
    return new OfferedCatalog(context, await runner.offers({ warn, log }).catch(rethrowFromRunner), runner)
  }

  override models(): Promise<Model[]> {
    const models = this.nodes.filter(({ usesModly }) => usesModly)
    return Promise.resolve(models.map(({ id }) => ({ id, active: id === this.activeId })))
  }

  override processes(): Promise<Node[]> {
    const offered = this.nodes.filter(({ runKind }) => runKind === 'processRun')
    return Promise.resolve([...BUILT_IN_PROCESSES.map((entry) => processNode({ entry })), ...offered])
  }

  override async installed(): Promise<Node[]> {
    const models = this.nodes.filter((node) => node.runKind === 'workflowRun' && !isBuiltIn(node))
    return [...models, ...(await this.processes())]
  }

  override findModel(id: string): Promise<Node | undefined> {
    return Promise.resolve(this.nodes.find((node) => node.id === id))
  }

  override unknown(name: string): Promise<ModlyError> {
    const ids = this.nodes.map(({ id }) => id)
    const suggestions = nearMatches(name, ids)
    return Promise.resolve(
      invalid(`No worker has "${name}".`, {
        field: 'modelId',
        reason: 'non_canonical_model_id',
        modelId: name,
        suggestions,
        hint: `${didYouMean(suggestions)}The workers have ${ids.join(', ') || 'nothing'}. Install it and its weights on one of them.`,
      }),
    )
  }
}

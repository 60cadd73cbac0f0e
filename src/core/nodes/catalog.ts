import type { Context } from '../base/context.js'
import { invalid, isError, type ModlyError } from '../base/errors.js'
import { type Hint, hint } from '../base/hint.js'
import { didYouMean, nearMatches } from '../base/text/suggest.js'
import { loadEdits } from '../extensions/edits.js'
import { installAdvice } from '../extensions/known.js'
import { ifServed } from '../modly/api.js'
import { fetchModelParams, listModels, type Model } from '../modly/models.js'
import { BUILT_IN_MODELS } from './built-in/list.js'
import { builtInNode } from './built-in/node.js'
import { type LocalCatalog, readLocalCatalog } from './local-catalog.js'
import { describeModel, loadModel, manifestOf } from './models/model-node.js'
import type { Node } from './node.js'
import { processNode } from './processes/process-node.js'

export const BUILT_IN_NODES: readonly Node[] = BUILT_IN_MODELS.map(builtInNode)

const extensionOf = (id: string) => id.split('/')[0] ?? id

/** For a name that is none of `ids`. The name of a known extension is no slip of the hand for an installed one. */
export function adviceOnMissing(name: string, ids: string[]): { suggestions: string[]; install?: Hint } {
  const install = ids.some((id) => extensionOf(id) === extensionOf(name)) ? undefined : installAdvice(name)
  return install ? { suggestions: [], install } : { suggestions: nearMatches(name, ids) }
}

/** Finds nodes for one command. It asks Modly only about models, and at most once for their list. */
export class NodeCatalog {
  private local: Promise<LocalCatalog> | undefined
  private listed: Promise<Model[]> | undefined

  /** With `isOffline`, the models are those of the manifests on this machine. */
  constructor(
    private readonly context: Context,
    private readonly isOffline = false,
  ) {}

  onDisk(): Promise<LocalCatalog> {
    return (this.local ??= readLocalCatalog(this.context))
  }

  async models(): Promise<Model[]> {
    if (this.isOffline) return (await this.onDisk()).models.map(({ node }) => ({ id: node.fullId }))
    return (this.listed ??= listModels(this.context))
  }

  async processes(): Promise<Node[]> {
    return (await this.onDisk()).processes.map(processNode)
  }

  /** Every installed node, good for judging what fits. `find` gives one that is ready to run. */
  async installed(): Promise<Node[]> {
    const [models, local] = await Promise.all([this.models(), this.onDisk()])
    const described = models.map(async (model) => {
      const node = describeModel(model, manifestOf(model, local))
      // Without a manifest, its params are the best sign of what it takes.
      if (!node.isAssumed) return node
      return describeModel(model, undefined, await ifServed(fetchModelParams(this.context, model.id)))
    })
    return [...(await Promise.all(described)), ...(await this.processes())]
  }

  /** As `installed`, but only the processes while Modly is down. */
  async reachable(): Promise<Node[]> {
    try {
      return await this.installed()
    } catch (error) {
      if (!isError(error, 'BACKEND_UNAVAILABLE')) throw error
      return this.processes()
    }
  }

  async findModel(id: string): Promise<Node | undefined> {
    const builtIn = BUILT_IN_NODES.find((node) => node.id === id)
    if (!builtIn && !this.isOffline) await loadEdits(this.context, id)
    const model = builtIn ? undefined : (await this.models()).find((candidate) => candidate.id === id)
    if (!model) return builtIn
    const local = await this.onDisk()
    return this.isOffline
      ? describeModel(model, manifestOf(model, local), [])
      : loadModel(this.context, model, local)
  }

  /** The node with exactly this id. */
  async find(id: string): Promise<Node | undefined> {
    const isBuiltIn = BUILT_IN_NODES.some((node) => node.id === id)
    const process = isBuiltIn ? undefined : (await this.processes()).find((node) => node.id === id)
    return process ?? this.findModel(id)
  }

  /** The nodes that a name can mean: the one with that id, or all those of that extension. */
  async named(name: string): Promise<Node[]> {
    const isOwn = ({ id }: { id: string }) => extensionOf(id) === name
    const processes = name.includes('/') ? [] : (await this.processes()).filter(isOwn)
    if (processes.length > 0) return processes
    const exact = await this.find(name)
    if (exact) return [exact]
    const found: Node[] = []
    for (const { id } of (await this.models()).filter(isOwn))
      found.push(...[(await this.findModel(id)) ?? []].flat())
    if (found.length > 0) return found
    throw await this.unknown(name, await this.processes())
  }

  /** The error for a name that is no model, nor one of `others`. */
  async unknown(name: string, others: readonly Node[] = []): Promise<ModlyError> {
    const ids = [...(await this.models()), ...BUILT_IN_NODES, ...others].map(({ id }) => id)
    const { suggestions, install } = adviceOnMissing(name, ids)
    const lister = others.length > 0 ? 'nodes' : 'model list'
    return invalid(`Modly has no model${others.length > 0 ? ' or process' : ''} "${name}".`, {
      field: 'modelId',
      reason: 'non_canonical_model_id',
      modelId: name,
      suggestions,
      hint: hint`${install ? hint`${install} ` : didYouMean(suggestions)}\`modly ${lister}\` gives the exact ids.`,
    })
  }
}

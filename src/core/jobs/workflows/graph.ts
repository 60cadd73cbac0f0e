import type { JsonObject } from '../../base/text/json.js'

export interface Box {
  x: number
  y: number
  width: number
  height: number
}

export interface GraphNode {
  id: string
  /** `input` is a picture, text, mesh or scene node. `sink` only shows what it gets. */
  role: 'input' | 'forEach' | 'extension' | 'wait' | 'while' | 'output' | 'sink' | 'unknown'
  /** The type as the file has it, or for an extension node `<extension>/<node>`. */
  type: string
  /** What an input or a For Each gives. */
  kind?: string
  /** Undefined where the file does not say. */
  enabled: boolean | undefined
  /** The editor counts an extension node without `enabled` as disabled. Hand-written files leave it out. */
  isFromEditor: boolean
  params: JsonObject
  parentId: string | undefined
  box: Box
  iterations: number
}

export interface Edge {
  source: string
  target: string
  slot: number
}

/** A saved workflow, whichever of Modly's shapes its file has. */
export interface Workflow {
  id: string
  name: string
  path: string
  updatedAt: string
  nodes: GraphNode[]
  edges: Edge[]
}

export const isEnabled = ({ enabled, isFromEditor }: GraphNode) => enabled ?? !isFromEditor
export const isSource = ({ role }: GraphNode) => role === 'input' || role === 'forEach'

/** A workflow's nodes and edges, indexed for walking. */
export class Graph {
  private readonly byId: Map<string, GraphNode>
  private readonly into = new Map<string, Edge[]>()
  private readonly outOf = new Map<string, Edge[]>()
  readonly nodes: GraphNode[]

  constructor({ nodes, edges }: Pick<Workflow, 'nodes' | 'edges'>) {
    this.nodes = nodes
    this.byId = new Map(nodes.map((node) => [node.id, node]))
    for (const edge of edges) {
      this.into.set(edge.target, [...this.edgesInto(edge.target), edge])
      this.outOf.set(edge.source, [...(this.outOf.get(edge.source) ?? []), edge])
    }
  }

  node(id: string): GraphNode | undefined {
    return this.byId.get(id)
  }

  edgesInto(id: string): Edge[] {
    return this.into.get(id) ?? []
  }

  next(id: string): GraphNode[] {
    return (this.outOf.get(id) ?? []).flatMap(({ target }) => this.node(target) ?? [])
  }

  /** The nodes that can be reached from one, without going past any for which `stopsAt` holds. */
  downstream(id: string, stopsAt: (node: GraphNode) => boolean = () => false): Set<GraphNode> {
    const reached = new Set(this.next(id))
    for (const node of reached)
      if (!stopsAt(node)) for (const further of this.next(node.id)) reached.add(further)
    return reached
  }

  /** The desktop's order: depth first, entering a node once all its sources have been. A cycle is never entered. */
  inOrder(): GraphNode[] {
    const entered = new Set<GraphNode>()
    const stack = this.nodes.filter(({ id }) => this.edgesInto(id).length === 0).reverse()
    for (let node = stack.pop(); node; node = stack.pop()) {
      const sources = this.edgesInto(node.id).flatMap(({ source }) => this.node(source) ?? [])
      if (entered.has(node) || !sources.every((source) => entered.has(source))) continue
      entered.add(node)
      stack.push(...this.next(node.id).reverse())
    }
    return [...entered]
  }

  /** For each node behind a Wait, the nearest one. */
  waitBranches(): Map<string, string> {
    const branches = new Map<string, string>()
    for (const wait of this.inOrder().filter(({ role }) => role === 'wait')) {
      for (const { id } of this.downstream(wait.id)) branches.set(id, wait.id)
    }
    return branches
  }
}

import { shortName } from '../../nodes/node.js'
import type { Output, Pipeline, Stage } from '../../steps/pipeline.js'
import type { Graph, GraphNode } from './graph.js'
import type { Problems } from './problems.js'

const MOST_PASSES = 200

function isInFrame({ id, box: frame }: GraphNode, { parentId, box }: GraphNode): boolean {
  if (parentId !== undefined) return parentId === id
  const [x, y] = [box.x + box.width / 2, box.y + box.height / 2]
  return x >= frame.x && x <= frame.x + frame.width && y >= frame.y && y <= frame.y + frame.height
}

/** The ids of the nodes that a While repeats. Those behind a Wait never loop. */
export function bodyOf(graph: Graph, frame: GraphNode): string[] {
  const branches = graph.waitBranches()
  return graph.nodes
    .filter((node) => node.role === 'extension' && !branches.has(node.id) && isInFrame(frame, node))
    .map(({ id }) => id)
}

function unroll({ stages, outputs }: Pipeline, body: readonly Stage[], passes: number): Pipeline {
  const inBody = new Set(body.map(({ id }) => id))
  const feedsBody = new Set(body.flatMap(({ wires }) => wires.map(({ from }) => from)))
  const earlier: Stage[] = []
  const saved: Output[] = []
  for (let pass = 1; pass < passes; pass++) {
    const inPass = (id: string) => (inBody.has(id) ? `${id}#${pass}` : id)
    for (const stage of body) {
      const copy = {
        ...stage,
        id: inPass(stage.id),
        wires: stage.wires.map((wire) => ({ ...wire, from: inPass(wire.from) })),
      }
      earlier.push(copy)
      // Only the last pass goes on, so the others would be lost if they were not saved.
      const isSaved = !feedsBody.has(stage.id) || outputs.some((output) => output.stage === stage)
      if (isSaved)
        saved.push({ stage: copy, label: `${shortName(stage.node)}-pass-${pass}`, isLabelled: true })
    }
  }
  const start = stages.findIndex(({ id }) => inBody.has(id))
  return { stages: stages.toSpliced(start, 0, ...earlier), outputs: [...outputs, ...saved] }
}

/** Repeats each While's body. Every pass gets the same inputs, and what follows gets the last pass's result. */
export function unrollWhiles(graph: Graph, pipeline: Pipeline, problems: Problems): Pipeline {
  let unrolled = pipeline
  const looped = new Set<Stage>()
  for (const frame of graph.nodes.filter(({ role, iterations }) => role === 'while' && iterations > 1)) {
    const ids = bodyOf(graph, frame)
    const body = pipeline.stages.filter((stage) => ids.includes(stage.id) && !looped.has(stage))
    body.forEach((stage) => looped.add(stage))
    if (frame.iterations <= MOST_PASSES) unrolled = unroll(unrolled, body, frame.iterations)
    else {
      const message = `The While ${frame.id} has ${frame.iterations} passes, over the limit of ${MOST_PASSES}.`
      problems.add('TOO_MANY_PASSES', frame.id, message, "Lower its iterations in Modly's editor.")
    }
  }
  return unrolled
}

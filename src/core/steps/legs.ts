import type { Pipeline, Stage } from './pipeline.js'

/** The part of a pipeline that one load of a model can serve. */
export interface Leg {
  /** Undefined for a pipeline that runs wholly on this machine. */
  modelId: string | undefined
  /** Up to the last stage of the model. */
  stages: Stage[]
  /** The local stages after that, which Modly need not wait for. */
  tail: Stage[]
}

const modelOf = ({ node }: Stage) => (node.usesModly || node.elsewhere ? node.id : undefined)

/** The stages in their own order, except that a model does all that it can before another is loaded. */
function groupByModel(stages: readonly Stage[]): Stage[] {
  const waiting = new Map(stages.map((stage) => [stage.id, stage]))
  const ordered: Stage[] = []
  let loaded: string | undefined
  while (waiting.size > 0) {
    const ready = [...waiting.values()].filter(({ wires }) => wires.every(({ from }) => !waiting.has(from)))
    const next = ready.find((stage) => (modelOf(stage) ?? loaded) === loaded) ?? ready[0]
    if (!next) throw new Error('The stages of a pipeline are wired in a cycle.')
    loaded = modelOf(next) ?? loaded
    waiting.delete(next.id)
    ordered.push(next)
  }
  return ordered
}

function splitIntoLegs(stages: readonly Stage[]): Leg[] {
  let leg: Leg = { modelId: undefined, stages: [], tail: [] }
  const legs = [leg]
  for (const stage of groupByModel(stages)) {
    const modelId = modelOf(stage)
    if (modelId === undefined) {
      ;(leg.modelId === undefined ? leg.stages : leg.tail).push(stage)
      continue
    }
    if ((leg.modelId ?? modelId) !== modelId) legs.push((leg = { modelId, stages: [], tail: [] }))
    leg.modelId = modelId
    leg.stages.push(...leg.tail.splice(0), stage)
  }
  return legs
}

const known = new WeakMap<Pipeline, Leg[]>()

export function legsOf(pipeline: Pipeline): Leg[] {
  const legs = known.get(pipeline) ?? splitIntoLegs(pipeline.stages)
  known.set(pipeline, legs)
  return legs
}

/**
 * The order in which jobs get Modly. The first goes all the way through, so that a mistake shows early. After that,
 * every job that is ready for the loaded model has its turn before another model is loaded.
 */
export function* turnsOf<Job extends { pipeline: Pipeline }>(jobs: readonly Job[]): Iterable<[Job, Leg]> {
  const [first, ...others] = jobs
  if (!first) return
  for (const leg of legsOf(first.pipeline)) yield [first, leg]

  let waiting = others.map((job) => ({ job, next: 0 }))
  const nextLeg = ({ job, next }: (typeof waiting)[number]) => legsOf(job.pipeline)[next]
  while (waiting[0]) {
    const modelId = nextLeg(waiting[0])?.modelId
    for (const entry of waiting) {
      const leg = nextLeg(entry)
      if (!leg || leg.modelId !== modelId) continue
      entry.next++
      yield [entry.job, leg]
    }
    waiting = waiting.filter(nextLeg)
  }
}

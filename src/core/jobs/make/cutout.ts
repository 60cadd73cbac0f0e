import type { Context } from '../../base/context.js'
import { invalid } from '../../base/errors.js'
import type { NodeCatalog } from '../../nodes/catalog.js'
import { completeParams } from '../../nodes/params/settle.js'
import { checkReady, expectedValue, type Pipeline, type Stage } from '../../steps/pipeline.js'
import type { MakeJob } from './request.js'

export const CUTOUT_ID = 'builtin/cutout'

/** The pictures that the job starts with, or else those that its nodes draw for a later one. */
function picturesIn({ sources, pipeline: { stages } }: MakeJob): string[] {
  const given = Object.keys(sources).filter((id) => sources[id]?.kind === 'image')
  const drawn = stages.slice(0, -1).filter(({ node }) => node.gives === 'image')
  return given.length > 0 ? given : drawn.slice(-1).map(({ id }) => id)
}

async function withCutouts(context: Context, catalog: NodeCatalog, job: MakeJob): Promise<Pipeline> {
  const pictures = picturesIn(job)
  const [node] = await catalog.named(CUTOUT_ID)
  if (!node || pictures.length === 0) {
    throw invalid('--cutout removes the background of a picture, and there is none here.', {
      field: 'cutout',
      reason: 'wrong_kind',
      hint: 'Leave out --cutout.',
    })
  }
  const params = await completeParams(context, node, {})
  const stages: Stage[] = []
  const rewired = new Map<Stage, Stage>()
  for (const stage of job.pipeline.stages) {
    const wires = []
    for (const wire of stage.wires) {
      const id = `cutout:${wire.from}`
      wires.push(pictures.includes(wire.from) ? { ...wire, from: id } : wire)
      if (!pictures.includes(wire.from) || stages.some((other) => other.id === id)) continue
      const cutout = { id, node, params, wires: [{ from: wire.from }] }
      await checkReady(context, cutout, new Map([[wire.from, expectedValue('image')]]))
      stages.push(cutout)
    }
    rewired.set(stage, { ...stage, wires })
    stages.push(rewired.get(stage) ?? stage)
  }
  const outputs = job.pipeline.outputs.map((output) => ({
    ...output,
    stage: rewired.get(output.stage) ?? output.stage,
  }))
  return { stages, outputs }
}

/** Puts a step that removes the background between each picture and the nodes that take it. */
export async function addCutouts(context: Context, catalog: NodeCatalog, jobs: readonly MakeJob[]) {
  const pipelines = new Map<Pipeline, Pipeline>()
  const result: MakeJob[] = []
  for (const job of jobs) {
    if (job.options.cutout && !pipelines.has(job.pipeline))
      pipelines.set(job.pipeline, await withCutouts(context, catalog, job))
    result.push(job.options.cutout ? { ...job, pipeline: pipelines.get(job.pipeline) ?? job.pipeline } : job)
  }
  return result
}

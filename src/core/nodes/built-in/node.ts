import type { Context } from '../../base/context.js'
import type { Run } from '../../runs/run.js'
import { startLocalRun } from '../../runs/submit.js'
import { sortInputs } from '../inputs.js'
import type { GenerationOptions } from '../models/model-node.js'
import { describeGeneration, readUpload } from '../models/request.js'
import type { Node, Step } from '../node.js'
import { readParamSpecs } from '../params/schema.js'
import { fileOf, type LocalJob } from '../processes/job.js'
import { type BuiltIn, schemaOf } from './built-in.js'

async function start(context: Context, step: Step, options: GenerationOptions): Promise<Run> {
  const { picture, mesh, text } = sortInputs(step)
  // The picture goes along with the request, so a run that has to wait uses it as it was.
  const { bytes } = await readUpload(context, picture)
  const inputs = { ...describeGeneration(step, bytes), options: options.job?.fields }
  const job = { nodeId: step.node.id, ...(mesh && fileOf(mesh)), text: text?.text, params: step.params.sent }
  const spooled = { request: job satisfies Partial<LocalJob>, image: picture && bytes }
  return startLocalRun(context, { kind: options.job ? 'job' : 'workflowRun', inputs, spooled }, options)
}

/** The parts of a node that a built-in declares, whether it is listed as a model or as a process. */
export function traitsOf({ aliases, extensionOf, isExporter, checkReady }: BuiltIn): Partial<Node> {
  return { aliases, extensionOf, isExporter, ...(checkReady && { checkReady }), isDeterministic: true }
}

export function builtInNode(builtIn: BuiltIn): Node {
  const { id, version, takes, gives } = builtIn
  return {
    id,
    version,
    runKind: 'workflowRun',
    usesModly: false,
    takes: takes.map((kind) => ({ kind, required: true })),
    gives,
    params: readParamSpecs(schemaOf(builtIn)),
    isStrict: true,
    ...traitsOf(builtIn),
    start,
  }
}

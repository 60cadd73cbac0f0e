import type { Context } from '../../base/context.js'
import { beginOnce } from '../../runs/idempotency.js'
import { beginLocally } from '../../runs/local.js'
import { presentRecord } from '../../runs/present.js'
import { newRecord } from '../../runs/record.js'
import type { Run } from '../../runs/run.js'
import { sortInputs } from '../inputs.js'
import type { GenerationOptions } from '../models/model-node.js'
import { describeGeneration, readUpload, uploadedValue } from '../models/request.js'
import type { Node, Step } from '../node.js'
import { readParamSpecs } from '../params/schema.js'
import { type BuiltIn, schemaOf } from './built-in.js'

async function start(context: Context, step: Step, options: GenerationOptions): Promise<Run> {
  const { bytes } = await readUpload(context, uploadedValue(step))
  const inputs = { ...describeGeneration(step, bytes), options: options.job?.fields }
  const record = newRecord({ kind: options.job ? 'job' : 'workflowRun', engine: 'local', inputs })
  const request = { builtIn: step.node.id, text: sortInputs(step).text?.text, params: step.params.sent }
  const begun = await beginOnce(context, record, options, (fresh) =>
    beginLocally(context, fresh, { request, image: bytes }),
  )
  return presentRecord(context, begun)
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
    start,
  }
}

import { sha256 } from '../../base/text/digest.js'
import { beginOnce } from '../../runs/idempotency.js'
import { beginLocally } from '../../runs/local.js'
import { presentRecord } from '../../runs/present.js'
import { newRecord } from '../../runs/record.js'
import { sortInputs } from '../inputs.js'
import type { GenerationOptions } from '../models/model-node.js'
import { readUpload } from '../models/request.js'
import type { Node } from '../node.js'
import { readParamSpecs } from '../params/schema.js'
import { INFLATE_MODEL } from './inflate-model.js'

export const inflateNode: Node = {
  id: INFLATE_MODEL.id,
  version: INFLATE_MODEL.version,
  runKind: 'workflowRun',
  usesModly: false,
  takes: [{ kind: 'image', required: true }],
  gives: 'mesh',
  params: readParamSpecs(INFLATE_MODEL.params_schema),
  isStrict: true,
  start: async (context, step, options: GenerationOptions) => {
    const { picture } = sortInputs(step)
    const { bytes: image } = await readUpload(context, picture)
    const { given, sent } = step.params
    const inputs = {
      modelId: step.node.id,
      imagePath: picture?.path ?? picture?.workspacePath,
      imageSha256: sha256(image),
      params: given,
      options: options.job?.fields,
    }
    const record = newRecord({ kind: options.job ? 'job' : 'workflowRun', engine: 'local', inputs })
    const begun = await beginOnce(context, record, options, (fresh) =>
      beginLocally(context, fresh, { request: { params: sent }, image }),
    )
    return presentRecord(context, begun)
  },
}

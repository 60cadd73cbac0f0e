import type { Context } from '../base/context.js'
import type { Origin } from '../modly/diagnosis.js'
import { isModlyElsewhere } from '../modly/location.js'
import type { RunRecord } from './record.js'
import { atEngineOf } from './remote.js'

/** What a diagnosis can know of a run. One that this tool did not start has no record. */
export async function originOf(context: Context, record: RunRecord | undefined): Promise<Origin> {
  const { modelId, processId } = record?.inputs ?? {}
  const nodeId = modelId ?? processId
  return {
    nodeId: typeof nodeId === 'string' ? nodeId : undefined,
    isModel: modelId !== undefined,
    isRemote: record?.engine !== 'local' && (await isModlyElsewhere(atEngineOf(context, record))),
  }
}

import type { Settings } from '../base/settings.js'
import { isLoopback } from '../modly/address.js'
import type { Origin } from '../modly/diagnosis.js'
import type { RunRecord } from './record.js'

/** What a diagnosis can know of a run. One that this tool did not start has no record. */
export function originOf({ apiUrl }: Settings, record: RunRecord | undefined): Origin {
  const { modelId, processId } = record?.inputs ?? {}
  const nodeId = modelId ?? processId
  return {
    nodeId: typeof nodeId === 'string' ? nodeId : undefined,
    isModel: modelId !== undefined,
    isRemote: record?.engine !== 'local' && !isLoopback(record?.url ?? apiUrl),
  }
}

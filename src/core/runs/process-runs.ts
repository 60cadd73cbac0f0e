import type { Context } from '../base/context.js'
import type { JsonObject } from '../base/text/json.js'
import { bridgeUrl } from '../modly/address.js'
import { createBridgeRun } from '../modly/bridge.js'
import { beginOnce, type Idempotency } from './idempotency.js'
import { beginLocally } from './local.js'
import { presentRecord } from './present.js'
import { newRecord, storableUrl } from './record.js'
import type { Run } from './run.js'
import { sendAtOnce, starting } from './send.js'
import { saveRecord } from './store.js'

export interface ProcessRunRequest extends Idempotency {
  processId: string
  workspacePath: string | undefined
  params: JsonObject
}

/** Records a process run and starts it on the local engine, whose worker passes `job` to `executeProcess`. */
export async function startLocalRun(
  context: Context,
  request: ProcessRunRequest & { job: object; otherInputs: JsonObject },
): Promise<Run> {
  const { processId, workspacePath, params, job, otherInputs } = request
  const record = newRecord({
    kind: 'processRun',
    engine: 'local',
    inputs: { processId, workspacePath, ...otherInputs, params },
  })
  const begun = await beginOnce(context, record, request, (fresh) =>
    beginLocally(context, fresh, { request: { ...job } }),
  )
  return presentRecord(context, begun)
}

/** Records a process run and starts it on the bridge, which needs no queue. */
export async function startBridgeRun(
  context: Context,
  request: ProcessRunRequest & { workspacePath: string },
): Promise<Run> {
  const { processId, workspacePath, params } = request
  const inputs = { processId, workspacePath, params }
  const url = storableUrl(bridgeUrl(context.settings, 'MODLY_PROCESS_URL'))
  const record = newRecord({ kind: 'processRun', engine: 'bridge', url, inputs })
  const begun = await beginOnce(context, record, request, async (fresh) => {
    const claimed = { ...fresh, ...starting() }
    await saveRecord(context, claimed)
    return sendAtOnce(context, claimed, (sending) => createBridgeRun(sending, inputs))
  })
  return presentRecord(context, begun)
}

import { type Context, uninterruptible } from '../base/context.js'
import { debug, noteIgnored } from '../base/debug.js'
import { isError, ModlyError, toModlyError } from '../base/errors.js'
import { identify } from '../base/system/process-identity.js'
import type { JsonObject } from '../base/text/json.js'
import { remoteIdOf } from '../modly/generations.js'
import { httpStatusOf } from '../modly/replies.js'
import type { RunRecord } from './record.js'
import { unconfirmedEnding } from './refresh.js'
import { isTerminal } from './run.js'
import { ending, removeRecord, saveAlias, updateRecord } from './store.js'

type Create = (context: Context) => Promise<JsonObject>

/** The change that makes this process answerable for starting a run. It is stored before anything is sent. */
export function starting(): Pick<RunRecord, 'phase' | 'owner'> {
  return { phase: 'starting', owner: identify() }
}

export function foundNobody(error: unknown): boolean {
  return isError(error, 'BACKEND_UNAVAILABLE') && error.details?.reason === 'nothing_listening'
}

/** The request never left, or found nobody. */
export function neverArrived(error: unknown): boolean {
  return foundNobody(error) || (isError(error, 'BACKEND_UNAVAILABLE') && error.details?.check === '/health')
}

export function wasUnauthorized(error: unknown): boolean {
  return httpStatusOf(error) === 401
}

/** The engine itself said no. A gateway's 502 or 504 says nothing of what the engine did. */
export function wasRefused(error: unknown): boolean {
  const status = httpStatusOf(error)
  return status !== undefined && status !== 502 && status !== 504
}

async function confirm(context: Context, record: RunRecord, snapshot: JsonObject, showsRemoteId: boolean) {
  const remoteId = remoteIdOf(snapshot)
  if (!remoteId) throw new ModlyError('INVALID_CONTENT_TYPE', 'The answer to a create has no run id.')
  const sent: Partial<RunRecord> = {
    phase: 'active',
    owner: undefined,
    remoteId,
    ...(showsRemoteId && { runId: remoteId }),
    snapshot: { ...record.snapshot, ...snapshot },
    startedAt: new Date().toISOString(),
    ...(isTerminal(snapshot) && ending(record, snapshot)),
  }
  try {
    const updated = await updateRecord(context, record, sent)
    await saveAlias(context, remoteId, record)
    return updated
  } catch (error) {
    const { code, message } = toModlyError(error)
    context.warn({ code, message: `Run ${remoteId} has started, but that was not recorded. ${message}` })
    return { ...record, ...sent }
  }
}

/**
 * Sends the create of a `starting` record, once, and stores the answer. If it is certain that no run began, the
 * record is left for the caller to deal with. If it is not, the run ends as interrupted.
 */
export async function sendCreate(
  context: Context,
  record: RunRecord,
  { create, showsRemoteId }: { create: Create; showsRemoteId: boolean },
): Promise<RunRecord> {
  debug('queue', `sending run ${record.id}`)
  try {
    // Ctrl-C waits for the answer, which holds the only id of a run that is already being paid for.
    return await confirm(context, record, await create(uninterruptible(context)), showsRemoteId)
  } catch (error) {
    if (neverArrived(error) || wasRefused(error)) throw error
    noteIgnored(`waiting for the answer to the create of ${record.id}`, error)
    await updateRecord(context, record, unconfirmedEnding)
    throw toModlyError(error).with({
      hint: `The run may have begun, so it was not sent again, and is recorded as interrupted. Check \`modly health\`, then start it anew.`,
      details: { runId: record.runId },
    })
  }
}

/** As `sendCreate`, for a caller who is still there: they get the engine's id, or an error and no record. */
export async function sendAtOnce(context: Context, record: RunRecord, create: Create): Promise<RunRecord> {
  if (context.signal.aborted) {
    await removeRecord(context, record)
    context.signal.throwIfAborted()
  }
  try {
    return await sendCreate(context, record, { create, showsRemoteId: true })
  } catch (error) {
    if (neverArrived(error) || wasRefused(error)) await removeRecord(context, record)
    throw error
  }
}

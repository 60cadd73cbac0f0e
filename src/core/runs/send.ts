import { type Context, uninterruptible } from '../base/context.js'
import { debug, noteIgnored } from '../base/debug.js'
import { ModlyError, toModlyError } from '../base/errors.js'
import type { JsonObject } from '../base/text/json.js'
import { remoteIdOf } from '../modly/generations.js'
import { ending, hasEnded, type RunRecord } from './record.js'
import { unconfirmedEnding } from './refresh.js'
import { neverArrived, wasRefused } from './remote.js'
import { readReport } from './run.js'
import { removeRecord, saveAlias, updateRecord } from './store.js'

type Create = (context: Context) => Promise<JsonObject>

async function confirm(context: Context, record: RunRecord, answer: JsonObject, showsRemoteId: boolean) {
  const remoteId = remoteIdOf(answer)
  if (!remoteId) throw new ModlyError('INVALID_CONTENT_TYPE', 'The answer to a create has no run id.')
  const standing = readReport({ status: 'pending', ...answer })
  const sent: Partial<RunRecord> = {
    ...(hasEnded(standing) ? ending(standing) : standing),
    owner: undefined,
    remoteId,
    ...(showsRemoteId && { runId: remoteId }),
    startedAt: new Date().toISOString(),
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

import type { Context } from '../base/context.js'
import { noteIgnored } from '../base/debug.js'
import { isError, toModlyError } from '../base/errors.js'
import { killTree } from '../base/system/child-process.js'
import { isRunning } from '../base/system/process-identity.js'
import type { JsonObject } from '../base/text/json.js'
import { CREATE_TIMEOUT_MS } from '../modly/generations.js'
import type { RunRecord } from './record.js'
import { atEngineOf, fetchRemote } from './remote.js'
import { failedSnapshot, interruptedSnapshot, isTerminal, type RunRef } from './run.js'
import { ending, updateRecord } from './store.js'

/** How long Modly keeps a finished run. */
const REMEMBERED_MS = 30 * 60_000
const UNCONFIRMED =
  'No answer to the request that starts this run was received. It was not sent again, because Modly may have begun it. Start it again if you still want it.'
const DIED = 'The process that was doing this run died. It may have been killed, or have run out of memory.'

function forgotten({ updatedAt }: RunRecord): string {
  const why =
    Date.now() - Date.parse(updatedAt) < REMEMBERED_MS
      ? 'so it was restarted. If the run ended before that,'
      : 'which nothing was watching. It forgets a run 30 minutes after its end, and when it is restarted. If the run ended well,'
  return `Modly no longer knows this run, ${why} its result is in the workspace. Otherwise start it again.`
}

/** The change for a run whose create was sent, or may have been, without an answer. */
export function unconfirmedEnding(record: RunRecord): Partial<RunRecord> {
  // The loss may be noticed weeks later, and what counts is when the create was sent.
  const startedAt = record.updatedAt
  return { ...ending(record, interruptedSnapshot(record.kind, UNCONFIRMED)), isUnconfirmed: true, startedAt }
}

function isAbandoned({ phase, owner, updatedAt }: RunRecord): boolean {
  if (phase === 'finished' || !owner) return false
  // A server lives on after a start that it failed to store.
  const isOverdue = phase === 'starting' && Date.now() - Date.parse(updatedAt) > 3 * CREATE_TIMEOUT_MS
  return isOverdue || !isRunning(owner)
}

/** Stores the end of a run. A full or read-only disk must not hide that end from the caller. */
async function endOrWarn(
  context: Context,
  record: RunRecord,
  end: (current: RunRecord) => Partial<RunRecord> | undefined,
): Promise<RunRecord> {
  try {
    return await updateRecord(context, record, end)
  } catch (error) {
    const { kind, message } = toModlyError(error)
    if (kind !== 'STORAGE_FAILED') throw error
    context.warn({ code: kind, message: `The end of run ${record.runId} was not recorded. ${message}` })
    return { ...record, ...end(record) }
  }
}

/** Ends a run whose process has died. It asks no engine. */
export async function endIfAbandoned(context: Context, record: RunRecord): Promise<RunRecord> {
  if (!isAbandoned(record)) return record
  return endOrWarn(context, record, (current) => {
    if (!isAbandoned(current)) return undefined
    if (current.engine !== 'local') return unconfirmedEnding(current)
    if (current.phase === 'active' && current.owner) killTree(current.owner)
    return ending(current, failedSnapshot(current.kind, DIED))
  })
}

/** The record with the run's present state, for which its engine is asked. Only an end is stored. */
export async function refreshRecord(
  context: Context,
  stored: RunRecord,
  kind: RunRef['kind'] = stored.kind,
): Promise<RunRecord> {
  const record = await endIfAbandoned(context, stored)
  if (record.phase !== 'active' || !record.remoteId) return record
  let snapshot: JsonObject
  try {
    snapshot = await fetchRemote(atEngineOf(context, record), { kind, runId: record.remoteId })
  } catch (error) {
    if (!isError(error, 'NOT_FOUND')) throw error
    snapshot = interruptedSnapshot(record.kind, forgotten(record))
  }
  if (!isTerminal(snapshot)) return { ...record, snapshot: { ...record.snapshot, ...snapshot } }
  return endOrWarn(context, record, (current) => ending(current, snapshot))
}

/** As `refreshRecord`, but an engine that does not answer leaves the record as it is. */
export async function refreshIfPossible(context: Context, record: RunRecord): Promise<RunRecord> {
  try {
    return await refreshRecord(context, record)
  } catch (error) {
    context.signal.throwIfAborted()
    noteIgnored(`asking about run ${record.runId}`, error)
    return record
  }
}

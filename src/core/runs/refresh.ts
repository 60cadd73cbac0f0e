import type { Context } from '../base/context.js'
import { noteIgnored } from '../base/debug.js'
import { isError, toModlyError } from '../base/errors.js'
import { killTree } from '../base/system/child-process.js'
import { isRunning } from '../base/system/process-identity.js'
import { CREATE_TIMEOUT_MS } from '../modly/generations.js'
import { ending, failed, hasEnded, type RunRecord, type Standing } from './record.js'
import { atEngineOf, fetchStanding } from './remote.js'
import type { RunRef } from './run.js'
import { updateRecord } from './store.js'

/** How long Modly keeps a finished run. */
const REMEMBERED_MS = 30 * 60_000
const UNCONFIRMED =
  'No answer to the request that starts this run was received. It was not sent again, because Modly may have begun it. Start it again if you still want it.'
const DIED = 'The process that was doing this run died. It may have been killed, or have run out of memory.'

const interrupted = (message: string): Standing => ({ state: 'interrupted', error: { message } })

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
  return { ...ending(interrupted(UNCONFIRMED)), isUnconfirmed: true, startedAt }
}

function isAbandoned({ state, owner, updatedAt }: RunRecord): boolean {
  if (hasEnded({ state }) || !owner) return false
  // A server lives on after a start that it failed to store.
  const isOverdue = state === 'starting' && Date.now() - Date.parse(updatedAt) > 3 * CREATE_TIMEOUT_MS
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
    // A make may have run in a user's pipeline, whose other processes are not ours to end.
    if (current.kind === 'make') return ending(interrupted(DIED))
    if (current.state === 'running' && current.owner) killTree(current.owner)
    return ending(failed(DIED))
  })
}

/** The record with the run's present state, for which its engine is asked. Only an end is stored. */
export async function refreshRecord(
  context: Context,
  stored: RunRecord,
  kind: RunRef['kind'] = stored.kind,
): Promise<RunRecord> {
  const record = await endIfAbandoned(context, stored)
  if (record.state !== 'running' || !record.remoteId) return record
  const ref = { kind, runId: record.remoteId }
  const seen = await fetchStanding(atEngineOf(context, record), ref).catch((error: unknown) => {
    if (!isError(error, 'NOT_FOUND')) throw error
    return interrupted(forgotten(record))
  })
  // The answer to the create may have had fields that a status lacks.
  const now = { ...seen, report: { ...record.report, ...seen.report } }
  return hasEnded(now) ? endOrWarn(context, record, () => ending(now)) : { ...record, ...now }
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

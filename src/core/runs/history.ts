import type { Context } from '../base/context.js'
import { noteIgnored } from '../base/debug.js'
import { sweepPartialFiles } from '../base/system/atomic-write.js'
import { errorLine } from '../base/text/format.js'
import type { JsonObject } from '../base/text/json.js'
import { followRecord } from './follow.js'
import { presentRecord } from './present.js'
import { mayStillBeGoing } from './queue-head.js'
import type { RunRecord } from './record.js'
import { endIfAbandoned } from './refresh.js'
import { errorTextOf, type OperationState, outputPathOf, STATE_OF_STATUS, stateOf } from './run.js'
import { spoolFolder } from './spool.js'
import { allRecords, removeRecord, runsFolder } from './store.js'

const DAY_MS = 24 * 60 * 60_000

export interface RunSummary {
  runId: string
  modlyRunId?: string | undefined
  kind: RunRecord['kind']
  engine: RunRecord['engine']
  status: string
  operationState: OperationState
  queuePosition?: number | undefined
  inputs: JsonObject
  /** The result's workspace path. */
  output: string | null
  error?: string | undefined
  createdAt: string
  startedAt: string | null
  finishedAt: string | null
}

async function summarize(context: Context, record: RunRecord): Promise<RunSummary> {
  const { runId, remoteId, kind, engine, snapshot, inputs, createdAt, startedAt, finishedAt } = record
  const error = errorTextOf(snapshot)
  return {
    runId,
    modlyRunId: remoteId === runId ? undefined : remoteId,
    kind,
    engine,
    status: String(snapshot.status),
    operationState: stateOf(snapshot),
    queuePosition:
      record.phase === 'queued' ? (await presentRecord(context, record)).queuePosition : undefined,
    inputs,
    output: outputPathOf(snapshot) ?? null,
    error: error && errorLine(error),
    createdAt,
    startedAt: startedAt ?? null,
    finishedAt: finishedAt ?? null,
  }
}

/** Every record, newest first and brought up to date. An engine that does not answer is asked only once. */
async function* currentRecords(context: Context): AsyncIterable<RunRecord> {
  const silent = new Set<string | undefined>()
  for await (const record of allRecords(context)) {
    context.signal.throwIfAborted()
    const current = silent.has(record.url)
      ? endIfAbandoned(context, record)
      : followRecord(context, record).then((followed) => followed.record)
    yield await current.catch((error: unknown) => {
      noteIgnored(`asking about run ${record.runId}`, error)
      silent.add(record.url)
      const message = `${record.url ?? 'The local engine'} did not answer, so its unfinished runs are shown as last seen.`
      context.warn({ code: 'STATUS_NOT_REFRESHED', message })
      return record
    })
  }
}

/** A word such as `done` or `failed` finds the runs of every engine, but `interrupted` finds only those. */
function hasStatus({ snapshot }: RunRecord, wanted: string): boolean {
  if (wanted === 'interrupted') return snapshot.status === wanted
  return stateOf(snapshot) === (STATE_OF_STATUS.get(wanted) ?? wanted)
}

export async function listRuns(
  context: Context,
  { status, limit = Infinity }: { status?: string | undefined; limit?: number | undefined },
): Promise<RunSummary[]> {
  const runs: RunSummary[] = []
  for await (const record of currentRecords(context)) {
    if (status === undefined || hasStatus(record, status)) runs.push(await summarize(context, record))
    if (runs.length >= limit) break
  }
  return runs
}

/** Removes the records of runs that ended long enough ago, and gives their number. Their results stay. */
export async function pruneRuns(context: Context, olderThanDays: number): Promise<number> {
  let removed = 0
  for await (const record of currentRecords(context)) {
    if (!record.finishedAt || Date.now() - Date.parse(record.finishedAt) < olderThanDays * DAY_MS) continue
    // Its record is what makes the next run stop it first.
    if (mayStillBeGoing(record)) continue
    await removeRecord(context, record)
    removed++
  }
  for (const folder of [runsFolder(context), spoolFolder(context)]) await sweepPartialFiles(folder)
  return removed
}

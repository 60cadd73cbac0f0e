import type { Context } from '../base/context.js'
import { noteIgnored } from '../base/debug.js'
import { sweepPartialFiles } from '../base/system/atomic-write.js'
import { errorLine } from '../base/text/format.js'
import type { JsonObject } from '../base/text/json.js'
import { mayStillBeGoing } from './advance.js'
import { followRecord } from './follow.js'
import { presentRecord, statusOf } from './present.js'
import type { RunRecord } from './record.js'
import { endIfAbandoned } from './refresh.js'
import { type OperationState, STATE_OF_STATUS, stateOf } from './run.js'
import { spoolFolder } from './spool.js'
import { allRecords, folderOf, removeRecord, type Shelf } from './store.js'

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
  const { runId, remoteId, kind, engine, inputs, output, error, createdAt, startedAt, finishedAt } = record
  const status = statusOf(record)
  return {
    runId,
    modlyRunId: remoteId === runId ? undefined : remoteId,
    kind,
    engine,
    status,
    operationState: stateOf({ status }),
    queuePosition:
      record.state === 'queued' ? (await presentRecord(context, record)).queuePosition : undefined,
    inputs,
    output: output ?? null,
    error: error && errorLine(error.message),
    createdAt,
    startedAt: startedAt ?? null,
    finishedAt: finishedAt ?? null,
  }
}

/** Every record, newest first and brought up to date. An engine that does not answer is asked only once. */
export async function* currentRecords(context: Context, shelf: Shelf): AsyncIterable<RunRecord> {
  const silent = new Set<string | undefined>()
  for await (const record of allRecords(context, shelf)) {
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
function hasStatus(record: RunRecord, wanted: string): boolean {
  if (wanted === 'interrupted') return record.state === wanted
  return stateOf({ status: statusOf(record) }) === (STATE_OF_STATUS.get(wanted) ?? wanted)
}

export async function listRuns(
  context: Context,
  { status, limit = Infinity }: { status?: string | undefined; limit?: number | undefined },
): Promise<RunSummary[]> {
  const runs: RunSummary[] = []
  for await (const record of currentRecords(context, 'runs')) {
    if (status === undefined || hasStatus(record, status)) runs.push(await summarize(context, record))
    if (runs.length >= limit) break
  }
  return runs
}

/** Removes the records of runs, or of makes, that ended long enough ago, and gives their number. Their results stay. */
export async function pruneRuns(
  context: Context,
  olderThanDays: number,
  shelf: Shelf = 'runs',
): Promise<number> {
  let removed = 0
  for await (const record of currentRecords(context, shelf)) {
    if (!record.finishedAt || Date.now() - Date.parse(record.finishedAt) < olderThanDays * DAY_MS) continue
    // Its record is what makes the next run stop it first.
    if (mayStillBeGoing(record)) continue
    await removeRecord(context, record)
    removed++
  }
  for (const folder of [folderOf(context, shelf), spoolFolder(context)]) await sweepPartialFiles(folder)
  return removed
}

import { isObject, type JsonObject } from '../base/text/json.js'
import { readReport } from './run.js'

// Version 1 of each record, raised to version 2 as it is read.

/** A run was stored in its engine's words, with a `phase` beside them. */
function upgradeRun({ phase, snapshot, ...same }: JsonObject): unknown {
  if (!isObject(snapshot)) return undefined
  const { warnings, hint, ...said } = snapshot
  const { state, error, report, ...standing } = readReport(said)
  return {
    ...same,
    ...standing,
    state: phase === 'queued' || phase === 'starting' ? phase : state,
    error: error && { ...error, hint },
    warnings,
    report: same.engine !== 'local' && same.remoteId ? report : undefined,
  }
}

/** A make had a record of its own kind. */
function upgradeMake(make: JsonObject): unknown {
  const { id, state, worker, progress, warnings, error, createdAt, updatedAt, ...report } = make
  return {
    ...{ id, runId: id, kind: 'make', engine: 'local', inputs: {}, owner: worker },
    ...{ state, warnings, error, report, createdAt, updatedAt },
    ...(isObject(progress) && { step: progress.message, progress: progress.percent }),
    finishedAt: state === 'running' ? undefined : updatedAt,
  }
}

export const upgradeRecord = (fields: JsonObject) =>
  'worker' in fields ? upgradeMake(fields) : upgradeRun(fields)

/** A process and a built-in model each had a request of their own, and at first there was only one such model. */
export function upgradeSpool(spool: JsonObject): unknown {
  if (!isObject(spool.request) || !('params' in spool.request)) return spool
  const { processId, builtIn = 'builtin/inflate', ...job } = spool.request
  return { ...spool, request: { ...job, nodeId: processId ?? builtIn } }
}

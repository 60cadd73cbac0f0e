import { join } from 'node:path'

import type { Context } from '../base/context.js'
import { ignoring } from '../base/debug.js'
import { invalid, isError } from '../base/errors.js'
import { withLock } from '../base/system/lock.js'
import { readRecord, writeRecord } from '../base/system/records.js'
import { fingerprint, sha256 } from '../base/text/digest.js'
import { followRecord } from './follow.js'
import { hasEnded, type RunRecord } from './record.js'
import { explainUnrecorded, keyPath, loadRecord, POINTER_FORMAT, requireRoomToRecord } from './store.js'

export interface Idempotency {
  idempotencyKey?: string | undefined
  /** Whether a run under the key that failed or was cancelled is replaced by a new one, as `make` wants. */
  retriesFailure?: boolean | undefined
}

type Begin = (record: RunRecord) => Promise<RunRecord>

/** The run that a key names. A caller who retries failures would rather start anew than stop at a damaged record. */
async function runUnderKey(context: Context, path: string, retries: boolean) {
  try {
    const pointer = await readRecord(path, POINTER_FORMAT)
    return { pointer, stored: pointer && (await loadRecord(context, pointer.id)) }
  } catch (error) {
    if (!retries || !isError(error, 'RECORD_UNREADABLE')) throw error
    context.warn({ code: error.code, message: `${error.message} It was skipped.` })
    return {}
  }
}

async function beginUnderKey(
  context: Context,
  record: RunRecord,
  key: string,
  retries: boolean,
  begin: Begin,
) {
  const keyHash = sha256(key)
  const path = keyPath(context, keyHash)
  // The picture counts by its bytes, not by its name.
  const asked = fingerprint({ ...record.inputs, imagePath: undefined, kind: record.kind })
  const lock = join(context.settings.stateDir, 'locks', `key-${keyHash.slice(0, 2)}`)

  return withLock(
    lock,
    async () => {
      const { pointer, stored } = await runUnderKey(context, path, retries)
      if (stored && pointer?.fingerprint !== asked) {
        throw invalid(
          `The idempotency key "${key}" belongs to run ${stored.runId}, which had other arguments.`,
          {
            field: 'idempotencyKey',
            reason: 'idempotency_key_conflict',
            runId: stored.runId,
            hint: 'Use a new key for a new request, or repeat the first arguments to get that run.',
          },
        )
      }
      const followed =
        stored && (await followRecord(context, stored).catch(ignoring("following a key's run")))
      context.signal.throwIfAborted()
      const first = followed?.record ?? stored
      if (first && !(retries && hasEnded(first) && first.state !== 'done')) return first
      // Until the record is there as well, the key counts as unused.
      await writeRecord(path, POINTER_FORMAT, { id: record.id, fingerprint: asked })
      return begin({ ...record, keyHash })
    },
    context.signal,
  )
}

/** Begins a new run, unless its key already has one. `begin` stores the record before it starts anything. */
export async function beginOnce(
  context: Context,
  record: RunRecord,
  { idempotencyKey, retriesFailure = false }: Idempotency,
  begin: Begin,
): Promise<RunRecord> {
  context.signal.throwIfAborted()
  const beginIfRoom: Begin = (fresh) => requireRoomToRecord(context).then(() => begin(fresh))
  try {
    if (idempotencyKey === undefined) return await beginIfRoom(record)
    return await beginUnderKey(context, record, idempotencyKey, retriesFailure, beginIfRoom)
  } catch (error) {
    throw explainUnrecorded(context, error)
  }
}

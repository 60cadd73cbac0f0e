import { join } from 'node:path'

import type { Context } from '../context.js'
import { invalid, toModlyError } from '../errors.js'
import { withLock } from '../system/lock.js'
import { readRecord, writeRecord } from '../system/records.js'
import { fingerprint, sha256 } from '../text/digest.js'
import type { RunRecord } from './record.js'
import { refreshIfPossible } from './refresh.js'
import { stateOf } from './run.js'
import { keyPath, loadRecord, POINTER_FORMAT } from './store.js'

export interface Idempotency {
  idempotencyKey?: string | undefined
  /** Whether a run under the key that failed or was cancelled is replaced by a new one, as `make` wants. */
  retriesFailure?: boolean | undefined
}

type Begin = (record: RunRecord) => Promise<RunRecord>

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
      const pointer = await readRecord(path, POINTER_FORMAT)
      const stored = pointer && (await loadRecord(context, pointer.id))
      if (stored && pointer.fingerprint !== asked) {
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
      const first = stored && (await refreshIfPossible(context, stored))
      if (first && !(retries && ['failed', 'cancelled'].includes(stateOf(first.snapshot)))) return first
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
  try {
    if (idempotencyKey === undefined) return await begin(record)
    return await beginUnderKey(context, record, idempotencyKey, retriesFailure, begin)
  } catch (error) {
    const failure = toModlyError(error)
    if (failure.kind !== 'STORAGE_FAILED') throw error
    throw failure.with({
      hint: `A run is recorded before it starts. Make ${context.settings.stateDir} writable and free some space, or set MODLY_STATE_DIR to another folder.`,
    })
  }
}
